import os
import shutil
import subprocess

import numpy as np
import pytest
import sympy
from sage.all import QQ, SR, latex
from samples import SAMPLES, numerical, symbolic

from sage_gs import PolynomialODE, to_sympy

FUNCTIONS = [
    "function",
    "function with pi",
    "algebraic function",
    "ball function",
    "kernel",
    "ball cross kernel",
    "correlation",
    "lag function",
    "spectrum",
    "frequency response",
    "harmonic amplitude",
]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_sage_sympy_and_numpy_agree(name):
    f = SAMPLES[name]()
    variables = f.variables() if hasattr(f, "variables") else [SR.symbol("t")]
    in_sage, in_sympy = SR(f), sympy.sympify(f)
    for point in ([0.5, 1.25], [1.25, 0.5], [0.75, 0.75]):
        point = point[: len(variables)]
        expected = pytest.approx(complex(f(*point)), rel=1e-12)
        assert complex(in_sage.subs(dict(zip(variables, map(QQ, point)))).n(200)) == expected
        exact = {str(v): sympy.Rational(x) for v, x in zip(variables, point)}
        assert complex(in_sympy.subs(exact).evalf(20)) == expected
        assert f(*(np.array([x]) for x in point))[0] == expected


def test_symbolic_results_in_sympy():
    values, fixed = {"a": 3, "lambda": 2}, PolynomialODE("y'' + 3y' + y + 2y^2 = u")
    known = {sympy.Symbol(name): value for name, value in values.items()}
    step = sympy.sympify(symbolic().step_response()[1]).subs(known).subs("t", 2)
    assert float(step) == pytest.approx(fixed.step_response()[1](2.0))
    mean = sympy.sympify(symbolic().stationary_moment(1)[3]).subs(known)
    assert mean == fixed.stationary_moment(1)[3]._sympy_()


def test_algebraic_numbers_in_sympy():
    poles = PolynomialODE("y''' + 2y'' + 3y' + y = u").poles()
    assert [complex(pole) for pole in to_sympy(poles)] == pytest.approx(list(map(complex, poles)))
    variance = PolynomialODE("y' + sqrt(2)*y = u").stationary_variance()[0]
    assert to_sympy(variance) == sympy.sqrt(2) / 4


def test_a_series_in_sympy_keeps_its_letters_in_order():
    g = PolynomialODE("y' + y + y^2 = u").generating_series()[1]
    x0, x1 = sympy.symbols("x0 x1", commutative=False)
    assert g._sympy_() == -2 * (1 + x0) ** -1 * x0 * (1 + 2 * x0) ** -1 * x1 * (1 + x0) ** -1 * x1
    assert str(numerical().consolidated_expansion(2, 0)._sympy_()) == "Eq(Y_20, -2*H*Y_00*Y_10)"


@pytest.mark.skipif(not (shutil.which("pdflatex") or os.environ.get("CI")), reason="needs pdflatex")
def test_all_latex_compiles(tmp_path):
    awkward = PolynomialODE("x_a'' + ζ_1*x_a' + k_a_b*x_a + Ω*x_a^2*x_a' + a_*x_a^2 = f_in(t)")
    results = [make() for make in SAMPLES.values()]
    results += [awkward, awkward.diagrams(1, 1)[0], awkward.consolidated_expansion(1, 1)]
    results += [awkward.generating_series()[0], awkward.frequency_response(5), awkward.moment(1)]
    results += [numerical().generating_series()[4], numerical().step_response()[5]]
    preamble = r"\documentclass{article}\usepackage{amsmath,amssymb,tikz}"
    body = "\n".join(rf"\[ {latex(result)} \]" for result in results)
    (tmp_path / "all.tex").write_text(f"{preamble}\\begin{{document}}\n{body}\n\\end{{document}}")
    run = subprocess.run(
        ["pdflatex", "-halt-on-error", "all.tex"], cwd=tmp_path, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stdout[-1500:]
