"""Textbook versions for y'' + c y' + y + e1 y^2 + e2 y^3 = u: a dict from rate to polynomial."""

from __future__ import annotations

from functools import cache
from typing import Any

from sage.all import QQ, PolynomialRing, QuadraticField

Function = dict[Any, Any]
E1, E2 = QQ(1), QQ((12, 25))


def poles(damping: Any) -> tuple[Any, Any]:
    discriminant = QQ(damping) ** 2 - 4
    radicand = (discriminant.numerator() * discriminant.denominator()).squarefree_part()
    root = QuadraticField(radicand, "r").gen() * (discriminant / radicand).sqrt()
    return (-damping - root) / 2, (-damping + root) / 2


def add(total: Function, f: Function, weight: Any = 1) -> Function:
    for rate, p in f.items():
        total[rate] = total.get(rate, 0) + weight * p
    return total


def multiply(f: Function, g: Function) -> Function:
    product: Function = {}
    for a, p in f.items():
        for b, q in g.items():
            product[a + b] = product.get(a + b, 0) + p * q
    return product


def convolve(f: Function, pole: Any) -> Function:
    """Solve y' = pole*y + f from rest."""
    y: Function = {}
    for rate, p in f.items():
        if rate == pole:
            add(y, {pole: p.integral()})
            continue
        q, term = p.parent().zero(), p / (rate - pole)
        while term:
            q, term = q + term, -term.derivative() / (rate - pole)
        add(y, {rate: q, pole: -p.parent()(q[0])})
    return y


def step_response(damping: Any, order: int) -> list[Function]:
    a1, a2 = poles(damping)
    one = {0 * a1: PolynomialRing(a1.parent(), "t").one()}
    y, squares = [convolve(convolve(one, a2), a1)], []
    for k in range(order):
        square: Function = {}
        for i in range(k + 1):
            add(square, multiply(y[i], y[k - i]))
        squares.append(square)
        force = add({}, square, -E1)
        for i in range(k + 1):
            add(force, multiply(squares[i], y[k - i]), -E2)
        y.append(convolve(convolve(force, a2), a1))
    return y


def _edges(i: int, j: int, k: int) -> list[tuple[Any, tuple[int, int, int]]]:
    """Return the averaged edges from z1^i z2^j with k orders left."""
    edges = [(i, (i - 1, j + 1, k)), (QQ(j * (j - 1)) / 2, (i, j - 2, k))]
    if k:
        edges += [(-j * E1, (i + 2, j - 1, k - 1)), (-j * E2, (i + 3, j - 1, k - 1))]
    return [(weight, node) for weight, node in edges if weight]


def mean(order: int) -> list[Function]:
    a1, a2 = poles(QQ(3))
    one = {0 * a1: PolynomialRing(a1.parent(), "t").one()}

    @cache
    def value(i: int, j: int, k: int) -> Function:
        if i == j == 0:
            return {} if k else one
        force: Function = {}
        for weight, node in _edges(i, j, k):
            add(force, value(*node), weight)
        return convolve(force, i * a1 + j * a2)

    return [value(1, 0, k) for k in range(order + 1)]


def stationary_mean(order: int) -> list[Any]:
    a1, a2 = poles(QQ(3))
    values = {(0, 0, k): QQ(k == 0) for k in range(order + 1)}
    for k in range(order + 1):
        for degree in range(1, 2 * (order - k) + 2):
            for i in range(degree + 1):
                j = degree - i
                force = sum(weight * values[node] for weight, node in _edges(i, j, k))
                values[i, j, k] = -force / (i * a1 + j * a2)
    return [QQ(values[1, 0, k]) for k in range(order + 1)]
