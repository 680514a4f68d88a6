"""The same work by ``shuffleproduct``, the package of the paper's authors."""

from __future__ import annotations

import copy
import itertools
from typing import Any

import sympy
from shuffleproduct import impulse, responses, shuffle
from shuffleproduct.generating_series import GeneratingSeries

X0, X1 = sympy.symbols("x0 x1")
SYMBOLS = sympy.symbols("a1 a2 e1 e2")


def _start(a1: Any, a2: Any, e1: Any, e2: Any) -> tuple[Any, list[Any]]:
    vertices = [GeneratingSeries(-e, [X0, X0], [a1, a2]) for e in (e1, e2)]
    return GeneratingSeries(1, [X0, X1], [a1, a2]), vertices


def words(order: int) -> list[list[Any]]:
    """Run the paper's recursion; the package's own loop takes only one nonlinear term."""
    first, vertices = _start(*SYMBOLS)
    iterates = [[first]]
    for k in range(order):
        found = []
        for degree, vertex in zip((2, 3), vertices):
            products = []
            for orders in shuffle.partitions(k, degree):
                for factors in itertools.product(*(iterates[i] for i in orders)):
                    products += shuffle.nShuffles(*factors)
            for word in map(copy.deepcopy, shuffle.collect(products)):
                word.prepend_multiplier(vertex)
                found.append(word)
        iterates.append(shuffle.collect(found))
    return iterates


def impulse_response(degree: int, values: Any = SYMBOLS) -> list[Any]:
    """Return the terms of degree 1 to ``degree``, in SymPy."""
    first, vertices = _start(*map(sympy.sympify, values))
    series = impulse.iterate_quad_cubic(first, vertices, degree - 1)
    fractions = responses.sympy_partfrac_here(impulse.impulsehere(series, 1, degree - 1))
    return [sympy.Add(*responses.inverse_lb(fractions[k])) for k in range(degree)]
