"""Judge from its first terms whether a series converges, and where to stop it."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from sage_gs.analysis import pade
from sage_gs.analysis.resummation import estimate_from
from sage_gs.analysis.term_values import arity, is_real, term_balls
from sage_gs.display import Typeset, latex_lines, latex_text
from sage_gs.saving import restores, saved

_SAMPLED_POINTS = 40
_UNDECIDED_RATIOS = (0.9, 1.1)
_FACTORIAL_GROWTH = 0.5  # the fitted power of k! above which a series counts as asymptotic


@dataclass(frozen=True, repr=False)
class Diagnosis(Typeset):
    r"""
    What the first terms of a series show. The verdict is evidence, not proof.

    For a function, all but ``sizes`` and ``ranges`` describe the one point ``at``: the point that
    was asked for, or else the worst of the range.

    EXAMPLES::

        sage: from sage_gs import PolynomialODE
        sage: S = PolynomialODE("y'' + 3y' + y + y^2 + 0.48y^3 = u")
        sage: report = S.stationary_moment(1).diagnose(10)
        sage: report.verdict, report.best_order
        ('diverges', 2)
    """

    title: str
    #: The modulus of each term; for a function, the greatest over the range.
    sizes: tuple[float, ...]
    #: ``"converges"``, ``"diverges"`` or ``"undecided"``.
    verdict: str
    #: The fitted factor from one term to the next, at the last terms.
    ratio: float
    #: The order of the least term, after which to truncate.
    best_order: int
    #: The sum through ``best_order``.
    truncated: Any
    #: The Pade sum of all terms, as an :class:`Estimate`.
    resummed: Any
    #: The spread of the last approximants.
    spread: float
    #: For a function, the point that is described.
    at: Any = None
    #: For a function, the verdicts as ``(start, end, verdict)``.
    ranges: tuple[tuple[float, float, str], ...] = ()

    def __reduce__(self) -> tuple[Any, ...]:
        return saved("diagnosis", *(getattr(self, field.name) for field in fields(self)))

    def _lines(self) -> list[str]:
        where = "" if self.at is None else f" at {', '.join(f'{float(x):.4g}' for x in self.at)}"
        sizes = [f"{size:.2g}" for size in self.sizes]
        rows = [", ".join(sizes[start : start + 8]) for start in range(0, len(sizes), 8)]
        trend = (
            "" if math.isnan(self.ratio) else f" (ratio of the last terms about {self.ratio:.2g})"
        )
        return [
            f"{self.title[0].upper()}{self.title[1:]}, terms 0 to {len(sizes) - 1}",
            f"sizes of the terms: {rows[0]}",
            *(f"    {row}" for row in rows[1:]),
            *(f"from {start:.4g} to {end:.4g}: {verdict}" for start, end, verdict in self.ranges),
            f"verdict{where}: {self.verdict}{trend}",
            f"best truncation{where}: after term {self.best_order}, giving {self.truncated:.9g}",
            f"resummed{where}: {self.resummed!r}",
        ]

    def __repr__(self) -> str:
        return "\n".join(self._lines())

    def _latex_(self) -> str:
        return latex_lines(map(latex_text, self._lines()))


restores("diagnosis")(Diagnosis)


def _log_sizes(balls: Sequence[Any]) -> dict[int, float]:
    return {k: float(abs(c.mid()).log()) for k, c in enumerate(balls) if not c.contains_zero()}


def _trend(balls: Sequence[Any], may_be_asymptotic: bool) -> tuple[str, float]:
    """Return the verdict, and the ratio that fits the later half of the terms."""
    logs = _log_sizes(balls)
    if pade.seems_to_end(balls):
        return ("converges", 0.0) if len(balls) > 2 else ("undecided", math.nan)
    if len(logs) < 3:
        return "undecided", math.nan
    orders = np.array(list(logs), dtype=float)
    sizes = np.array(list(logs.values()))
    # A term that happens to lie near zero says nothing of the trend.
    between = (sizes[:-2] + sizes[2:]) / 2
    sizes[1:-1] = np.maximum(sizes[1:-1], between - 0.5)
    late = slice(min(len(orders) // 2, len(orders) - 3), None)
    slopes = [
        (b - a) / (k - j)
        for (j, a), (k, b) in itertools.combinations(zip(orders[late], sizes[late]), 2)
    ]
    ratio = math.exp(min(float(np.median(slopes)), 700))
    if may_be_asymptotic and len(orders) >= 7:
        tail = slice(len(orders) // 4, None)
        shapes = [[1, k, math.lgamma(k + 1)] for k in orders[tail]]
        if np.linalg.lstsq(shapes, sizes[tail], rcond=None)[0][2] > _FACTORIAL_GROWTH:
            return "diverges", ratio
    low, high = _UNDECIDED_RATIOS
    if may_be_asymptotic and len(orders) < 7 and ratio <= high:
        return "undecided", ratio
    return "converges" if ratio < low else "diverges" if ratio > high else "undecided", ratio


def _best_order(balls: Sequence[Any], verdict: str) -> int:
    logs = _log_sizes(balls)
    if verdict == "converges" or not logs:
        return len(balls) - 1
    return min(logs, key=logs.__getitem__)


def diagnose(
    title: str, terms: Sequence[Any], at: Any, bounds: Any, may_be_asymptotic: bool
) -> Diagnosis:
    """Return the report on numbers, or on functions at the point ``at`` or within ``bounds``."""
    ranges, sizes = [], None
    if bounds is not None:
        points = np.linspace(*bounds, _SAMPLED_POINTS + 1).tolist()
        columns = [term_balls(terms, [x] * arity(terms[0]), 53) for x in points]
        trends = [_trend(column, may_be_asymptotic) for column in columns]
        for verdict, group in itertools.groupby(zip(points, trends), key=lambda pair: pair[1][0]):
            own = [x for x, _ in group]
            ranges.append((own[0], own[-1], verdict))
        worst = max(range(len(points)), key=lambda i: (np.nan_to_num(trends[i][1]), i))
        at = (points[worst],) * arity(terms[0])
        sizes = np.max([[float(abs(c.mid())) for c in column] for column in columns], axis=0)
    balls = term_balls(terms, at or (), pade.working_bits(len(terms)))
    verdict, ratio = _trend(balls, may_be_asymptotic)
    best = _best_order(balls, verdict)
    truncated = complex(sum(balls[: best + 1]).mid())
    resummed = estimate_from(balls, "pade")
    return Diagnosis(
        title,
        tuple(float(abs(c.mid())) for c in balls) if sizes is None else tuple(sizes.tolist()),
        verdict,
        ratio,
        best,
        truncated.real if is_real(balls) else truncated,
        resummed,
        resummed.error_estimate(),
        at,
        tuple(ranges),
    )
