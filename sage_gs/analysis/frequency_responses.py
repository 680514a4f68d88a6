"""Higher-order frequency responses and the response to one sinusoid, without poles."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from sage.all import latex

from sage_gs.analysis.frequency_functions import FrequencyFunction, Scalar
from sage_gs.analysis.recursion import Grade, NumberAlgebra, Recursion, added, by_channel
from sage_gs.analysis.sources import Source
from sage_gs.analysis.stability import require_stable
from sage_gs.equations.model import Model
from sage_gs.equations.state_space import StateSpace
from sage_gs.limits import checked_choice
from sage_gs.reading.objects import read_values
from sage_gs.rings import fields, plotting
from sage_gs.rings.closed_forms import accumulate
from sage_gs.rings.polynomials import Monomial
from sage_gs.saving import restores, saved

_MAX_SPLITS = 3**13
_PARTS = {"magnitude": np.abs, "phase": np.angle, "real": np.real, "imag": np.imag}


class _Transfer:
    """The linear part at one frequency, in the numbers that ``scalar`` gives."""

    def __init__(self, space: StateSpace, scalar: Scalar) -> None:
        self.space = space
        self.scalar = functools.cache(scalar)
        self.numerators = [space.numerators(column) for column in space.channels[0]]

    def _at(self, polynomial: Sequence[Any], powers: Sequence[Any]) -> Any:
        return added([self.scalar(c) * power for c, power in zip(polynomial, powers) if c])

    def weighted(self, pairs: Sequence[tuple[Any, Any]]) -> Any:
        return added([self.scalar(c) * value for c, value in pairs])

    def states(self, s: Any, driving: dict[Monomial, Any]) -> dict[int, Any]:
        if not driving:
            return {}
        powers = [1, *(s**k for k in range(1, self.space.size + 1))]
        bottom = self._at(self.space.characteristic_polynomial, powers)
        states: dict[int, Any] = {}
        for channel, pairs in by_channel(self.space, driving).items():
            forcing = self.weighted(pairs) / bottom
            for i in self.space.observed:
                if numerator := self.numerators[channel][i]:
                    accumulate(states, i, self._at(numerator, powers) * forcing)
        return states


class _Probing(NumberAlgebra):
    """Harmonic probing: a grade says how often each tone occurs, so orderings are never listed."""

    def __init__(self, transfer: _Transfer, tones: Sequence[tuple[int, Any]]) -> None:
        self.transfer, self.tones = transfer, tones  # the input and the s of each tone

    def source(self, index: int, grade: Grade) -> Any:
        return 1 if sum(grade) == 1 and self.tones[grade.index(1)][0] == index else None

    def solve(self, grade: Grade, driving: dict[Monomial, Any]) -> dict[int, Any]:
        s = added([n * s for n, (_, s) in zip(grade, self.tones) if n])
        return self.transfer.states(s, driving)


class FrequencyResponse(FrequencyFunction):
    r"""
    The symmetric frequency response `H_n(\omega_1, \dots, \omega_n)`.

    Exact arguments give exact values, and floating-point ones give values that are right to
    their precision. NumPy arrays broadcast, and are computed in doubles.

    EXAMPLES::

        sage: from sage_gs import PolynomialODE
        sage: H = PolynomialODE("y'' + 3y' + y + y^2 = u").frequency_response(2)
        sage: H(1, 2), H(1.0, 2.0)
        (-2/1305*I - 1/261, -0.00383141762452107 - 0.00153256704980843*I)
        sage: import numpy as np
        sage: w = np.linspace(0, 3, 300)
        sage: H(w[:, None], w[None, :]).shape
        (300, 300)
    """

    def __init__(self, model: Model, inputs: tuple[int, ...]) -> None:
        self._model, self._inputs = model, inputs
        self._space = model.space.with_loads_as_inputs("frequency responses")
        self._field, self._arity = model.field, len(inputs)

    def __reduce__(self) -> tuple[Any, ...]:
        return saved("frequency response", self._model, self._inputs)

    def _title(self) -> str:
        return f"Frequency response of degree {self._arity}"

    def _is_short(self) -> bool:
        return self._arity <= 3

    def _value(self, scalar: Scalar, unit: Any, frequencies: Sequence[Any]) -> Any:
        groups: dict[tuple[int, int], list[Any]] = {}
        for index, w in zip(self._inputs, frequencies):
            groups.setdefault((index, id(w)), []).append(w)
        counts = tuple(map(len, groups.values()))
        if math.prod(math.comb(n + 2, 2) for n in counts) > _MAX_SPLITS:
            raise ValueError("more than 13 distinct frequencies are past the limit; repeat some")
        transfer = _Transfer(self._space, scalar)
        tones = [(index, unit * same[0]) for (index, _), same in groups.items()]
        pairs = Recursion(self._space, _Probing(transfer, tones), None).output(counts, 1)
        orderings = math.factorial(self._arity) // math.prod(map(math.factorial, counts))
        return transfer.weighted(pairs) / orderings if pairs else None

    def subs(self, in_dict: Any = None, **values: Any) -> FrequencyResponse:
        r"""
        Return the frequency response with values for some parameters.

        EXAMPLES::

            sage: from sage_gs import PolynomialODE
            sage: PolynomialODE("y' + a*y = u").frequency_response(1).subs(a=2)
            (omega) |--> 1/(I*omega + 2)
        """
        return FrequencyResponse(self._model.subs(read_values(in_dict, values)), self._inputs)

    def plot(self, frequencies: Any = (0, 3), **options: Any) -> Any:
        r"""
        Return the magnitude above the phase, along the diagonal where all frequencies are equal.

        The options are those of ``line``, and ``part``: ``"magnitude"``, ``"phase"``, ``"real"``
        or ``"imag"`` for that curve alone.

        EXAMPLES::

            sage: from sage_gs import PolynomialODE
            sage: H = PolynomialODE("y'' + y'/5 + y + y^3 = u").frequency_response(3)
            sage: H.plot((0, 2))
            Graphics Array of size 2 x 1
        """
        from sage.plot.plot import graphics_array

        if "part" not in options:
            parts = ("magnitude", "phase")
            return graphics_array([[self.plot(frequencies, part=p, **options)] for p in parts])
        part = checked_choice(options.pop("part"), "part", tuple(_PARTS))
        points = plotting.grid(frequencies, options, 800)
        values = _PARTS[part](self(*[points] * self._arity))
        if part == "phase":
            values[np.isfinite(values)] = np.unwrap(values[np.isfinite(values)])
        labels = [r"$\omega$", f"{part} of $H_{{{self._arity}}}$"]
        style = {"axes_labels": labels, "frame": True, "axes": False, "axes_labels_size": 1.1}
        return plotting.curve(points, values, **(style | options))

    def plot_map(
        self,
        *ranges: Any,
        fixed: Sequence[Any] = (),
        part: str = "magnitude",
        surface: bool = False,
        **options: Any,
    ) -> Any:
        r"""
        Return a contour map or a surface over the first two frequencies.

        INPUT:

        - ``ranges`` -- ``(start, end)``, for both axes or for each
        - ``fixed`` -- the values of the other frequencies
        - ``part`` -- ``"magnitude"``, ``"phase"``, ``"real"`` or ``"imag"``
        - ``surface`` -- whether to draw a surface

        EXAMPLES::

            sage: from sage_gs import PolynomialODE
            sage: H = PolynomialODE("y'' + y'/5 + y + y^3 = u").frequency_response(3)
            sage: H.plot_map((-2, 2), fixed=[1], plot_points=40)
            Graphics object consisting of 1 graphics primitive
        """
        take = _PARTS[checked_choice(part, "part", tuple(_PARTS))]
        labels = [f"${latex(w)}$" for w in self.variables()]
        options = {"title": f"{part} of $H_{{{self._arity}}}$"} | options
        return plotting.slice_plot(
            lambda *w: take(self(*w)), labels, ranges or ((-3, 3),), fixed, surface, options
        )


restores("frequency response")(FrequencyResponse)


class _Harmonics:
    """The steady state under one sinusoid: a value maps each multiple of it to its amplitude."""

    def __init__(self, transfer: _Transfer, s: Any, index: int, amplitude: Any) -> None:
        self.transfer, self.s, self.index, self.half = transfer, s, index, amplitude / 2

    def source(self, index: int, grade: Grade) -> Any:
        return {1: self.half, -1: self.half} if (index, grade) == (self.index, (0,)) else None

    def sum_of_products(self, terms: Sequence[tuple[int, Any, Any]]) -> Any:
        total: dict[int, Any] = {}
        for n, left, right in terms:
            for i, a in left.items():
                for j, b in right.items():
                    accumulate(total, i + j, n * a * b)
        return total

    def solve(self, grade: Grade, driving: dict[Monomial, Any]) -> dict[int, Any]:
        states: dict[int, Any] = {}
        for k in {k for value in driving.values() for k in value}:
            own = {monomial: value[k] for monomial, value in driving.items() if k in value}
            for i, value in self.transfer.states(k * self.s, own).items():
                states.setdefault(i, {})[k] = value
        return states


class HarmonicAmplitude(FrequencyFunction):
    r"""
    The complex amplitude of one harmonic of the steady state, as a function of the frequency.

    Its modulus is the amplitude, and its argument the phase against the input's cosine.

    EXAMPLES::

        sage: from sage_gs import PolynomialODE
        sage: S = PolynomialODE("y'' + y'/5 + y + y^3 = u")
        sage: abs(S.response_curve(1/50).partial_sum(3)(1.0))
        0.0999296...
    """

    def __init__(self, source: ResponseCurve, orders: tuple[int, ...]) -> None:
        self._source, self._orders = source, orders
        self._field = source.space.field

    def __reduce__(self) -> tuple[Any, ...]:
        return saved("harmonic amplitude", self._source, self._orders)

    def _title(self) -> str:
        return f"Amplitude of harmonic {self._source.arguments[1]}"

    def _is_short(self) -> bool:
        return max(self._orders) <= 1

    def _value(self, scalar: Scalar, unit: Any, frequencies: Sequence[Any]) -> Any:
        amplitude, harmonic, index = self._source.arguments
        space = self._source.space
        transfer = _Transfer(space, scalar)
        size = scalar(fields.element_of(space.field, amplitude))
        algebra = _Harmonics(transfer, unit * frequencies[0], index, size)
        recursion = Recursion.graded_by("order", space, algebra)
        outputs = (pair for k in self._orders for pair in recursion.output((k,), {0: 1}))
        pairs = [(c, value[harmonic]) for c, value in outputs if harmonic in value]
        return transfer.weighted(pairs) * (2 if harmonic else 1) if pairs else None

    def __add__(self, other: Any) -> Any:
        if not isinstance(other, HarmonicAmplitude) or other._source is not self._source:
            return self if isinstance(other, int) and other == 0 else NotImplemented
        return HarmonicAmplitude(self._source, self._orders + other._orders)

    __radd__ = __add__

    def subs(self, in_dict: Any = None, **values: Any) -> HarmonicAmplitude:
        """Return the function with values for some parameters."""
        source = self._source.subs(read_values(in_dict, values))
        assert isinstance(source, ResponseCurve)
        return HarmonicAmplitude(source, self._orders)

    def plot(self, frequencies: Any = (0, 3), **options: Any) -> Any:
        """Return the modulus over ``frequencies = (start, end)``."""
        points = plotting.grid(frequencies, options)
        options = {"axes_labels": [r"$\omega$", "amplitude"]} | options
        return plotting.curve(points, np.abs(self(points)), **options)


restores("harmonic amplitude")(HarmonicAmplitude)


class ResponseCurve(Source):
    kind = "response curve"
    variable = "frequency"

    def __init__(self, model: Model, amplitude: Any, harmonic: int, index: int) -> None:
        super().__init__(model, amplitude, harmonic, index)
        require_stable(model.space, "a steady state")
        space = model.space.with_loads_as_inputs("response curves")
        self.space = space.over(fields.field_for([amplitude], model.field))

    def title(self) -> str:
        return f"amplitude of harmonic {self.arguments[1]}"

    def term(self, k: int) -> HarmonicAmplitude:
        return HarmonicAmplitude(self, (k,))
