"""How time and memory grow with the order, the number of masses and the degree of the field."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from typing import Any

from sage.all import QQ, diagonal_matrix, identity_matrix, matrix

from benchmarks.harness import measure, peak_megabytes
from sage_gs import PolynomialODE

OSCILLATOR = "y'' + 3y' + y + y^2 + 0.48y^3 = u"
# Linear parts, each with the degree of the field of its poles.
FIELDS = (
    (2, [1, 3, 1]),
    (6, [1, 3, 2, 1]),
    (8, [3, 0, 5, 0, 1]),
    (12, [12, 8, 0, 0, 1]),
    (24, [2, 1, 4, 1, 1]),
)


def chain(masses: int) -> PolynomialODE:
    """Return masses between two walls, unequally damped, with a cubic spring at the first."""
    stiffness = matrix(masses, lambda i, j: {0: 2, 1: -1}.get(abs(i - j), 0))
    damping = diagonal_matrix([QQ((1, 5 + i)) for i in range(masses)])
    springs = ["y1^3", *[0] * (masses - 1)]
    return PolynomialODE.from_matrices(identity_matrix(masses), damping, stiffness, springs)


def _size(function: Any) -> str:
    return f"{sum(1 for _ in function.terms())} terms"


def _line(name: str, work: Any, size: Any = lambda result: "") -> str:
    found = measure(work, size, runs=1)
    return f"{name:<52} {found.seconds:8.2f} s {found.megabytes:6.0f} MB  {found.result}"


def orders() -> Iterator[str]:
    for k in (5, 10, 15, 20):
        yield _line(
            f"step response, order {k}",
            lambda k=k: PolynomialODE(OSCILLATOR).step_response()[k],
            _size,
        )
    for k in (25, 50, 100):
        yield _line(
            f"stationary mean, order {k}",
            lambda k=k: PolynomialODE(OSCILLATOR).stationary_moment(1)[k],
            lambda term: f"{term.height().ndigits()} digits",
        )


def masses() -> Iterator[str]:
    for n in (2, 3, 5, 7, 10):
        yield _line(
            f"{n} masses: step response, order 1", lambda n=n: chain(n).step_response()[1], _size
        )
        yield _line(
            f"{n} masses: step response, order 2", lambda n=n: chain(n).step_response()[2], _size
        )
        yield _line(
            f"{n} masses: H_3 at a point", lambda n=n: chain(n).frequency_response(3)(1, 2, 3)
        )
        yield _line(
            f"{n} masses: stationary variance, order 1",
            lambda n=n: chain(n).stationary_variance()[1],
        )


def fields() -> Iterator[str]:
    for degree, linear in FIELDS:
        for exact in (True, False):

            def work(linear: Any = linear, exact: bool = exact) -> Any:
                system = PolynomialODE.from_coefficients(linear, {2: 1, 3: 1}, exact=exact)
                return system.response("cos(t)")[2](1.0)

            yield _line(
                f"field of degree {degree}, {'exact' if exact else 'balls'}: cos(t), order 2", work
            )


def many_systems() -> Iterator[str]:
    def loop() -> list[int]:
        peaks = []
        for count in range(1, 1001):
            system = PolynomialODE(f"y'' + {count}/7 y' + y + y^2 + y^3 = u")
            system.step_response()[2](1.0), system.stationary_moment(1)[3]
            if count % 250 == 0:
                gc.collect()
                peaks.append(round(peak_megabytes()))
        return peaks

    yield _line("1000 systems in a loop", loop, lambda peaks: f"peak after each 250: {peaks} MB")


GROUPS = (orders, masses, fields, many_systems)
