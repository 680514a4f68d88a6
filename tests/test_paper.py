"""The values of the paper, as corrected, and reference values from numerical integration."""

from collections import Counter

import pytest
from sage.all import QQ, SR, exp, sqrt, var

from sage_gs import FractionWord, PolynomialODE, duffing

# A word is its letters, and for each the multiples of a1 and a2 in the pole to its left.
G1 = [
    ("000101", "10 01 20 11 10 01", "-2*e1"),
    ("000011", "10 01 20 11 02 01", "-4*e1"),
    ("00010101", "10 01 30 21 20 11 10 01", "-6*e2"),
    ("00010011", "10 01 30 21 20 11 02 01", "-12*e2"),
    ("00001011", "10 01 30 21 12 11 02 01", "-24*e2"),
    ("00001101", "10 01 30 21 12 11 10 01", "-12*e2"),
    ("00000111", "10 01 30 21 12 03 02 01", "-36*e2"),
]
G2 = [
    ("0000010101", "10 01 20 11 30 21 20 11 10 01", "12*e1^2"),
    ("0000010011", "10 01 20 11 30 21 20 11 02 01", "24*e1^2"),
    ("0000001011", "10 01 20 11 30 21 12 11 02 01", "48*e1^2"),
    ("0000001011", "10 01 20 11 02 21 12 11 02 01", "32*e1^2"),
    ("0000001101", "10 01 20 11 30 21 12 11 10 01", "24*e1^2"),
    ("0000001101", "10 01 20 11 02 21 12 11 10 01", "16*e1^2"),
    ("0000010101", "10 01 20 11 02 21 20 11 10 01", "8*e1^2"),
    ("0000100101", "10 01 20 11 02 01 20 11 10 01", "8*e1^2"),
    ("0001000101", "10 01 20 11 10 01 20 11 10 01", "4*e1^2"),
]


def printed_words(table, ring):
    def word(letters, poles):
        own = [ring(f"{i}*a1 + {j}*a2") for i, j in poles.split()]
        return FractionWord(map(int, letters), [*own, ring(0)])

    return {word(letters, poles): ring(c) for letters, poles, c in table}


def test_g1_is_the_seven_arrays(symbolic_oscillator):
    g1 = symbolic_oscillator.generating_series()[1]
    assert dict(g1.terms()) == printed_words(G1, g1.base_ring())


def test_g2_has_the_corrected_coefficients(symbolic_oscillator):
    g2 = symbolic_oscillator.generating_series()[2]
    words = dict(g2.terms())
    assert printed_words(G2, g2.base_ring()).items() <= words.items()
    kinds = Counter(str(c.numerator().lm()) for c in words.values())
    assert kinds == {"e1^2": 14, "e1*e2": 110, "e2^2": 207}


def test_word_counts(oscillator):
    g = oscillator.generating_series()
    counts = [1, 7, 331, 32725, 4770641, 883555549, 192460378816]
    assert [g[k].number_of_terms() for k in range(7)] == counts
    assert len({word for word, _ in g[3].terms()}) == 32725


def test_scaling_from_physical_parameters(oscillator):
    scaled = duffing(m=1, c=15, k1=25, k2=625, k3=7500).scaled()
    assert scaled == oscillator
    assert scaled.scale_factors() == {"time": 5, "amplitude": 25}


def test_a_scaled_system_is_the_same_motion():
    S = PolynomialODE("2y'' + y' + 3y + y^2*y' = 5u + cos(t)", initial={"y": 1, "y'": 2})
    time, amplitude = (float(S.scaled().scale_factors()[k]) for k in ("time", "amplitude"))
    assert S.scaled().simulate(1, time * 2) == pytest.approx(amplitude * S.simulate(1, 2))


ROWS = {
    "step": (
        lambda S: S.step_response(),
        (2,),
        [0.45550433399, -0.029582331621, 0.0017741937894, -9.758202e-05],
    ),
    "impulse": (
        lambda S: S.impulse_response(),
        (2,),
        [0.20594634361, -0.029285036212, 0.0028910725733, -0.0002624316138],
    ),
    "cosine": (
        lambda S: S.response("cos(2t)"),
        (2,),
        [-0.075950071878, -0.0036038821159, 8.0565879401e-05, -2.3975553641e-06],
    ),
    "mean": (
        lambda S: S.moment(1),
        (2,),
        [0, -0.021515938607, 0.00089739393776, -0.00018108744762],
    ),
    "square": (
        lambda S: S.moment(2),
        (2,),
        [0.11018509554, -0.0044034423939, 0.0029963438154, -0.00043105245371],
    ),
    "two times": (
        lambda S: S.autocorrelation(),
        (3, 2),
        [0.092457824143, -0.0085213408472, 0.008951876928, -0.0027008883407],
    ),
    "lag": (
        lambda S: S.stationary_autocorrelation(),
        (1,),
        [0.13110759988, -0.039440960849, 0.16352210621, -0.30199790894],
    ),
}


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize("row", ROWS)
def test_reference_values(row, exact):
    analysis, point, expected = ROWS[row]
    terms = analysis(PolynomialODE("y'' + 3y' + y + y^2 + 0.48y^3 = u", exact=exact))[:4]
    assert [f.is_exact() for f in terms] == [exact] * 4
    assert [f(*map(float, point)) for f in terms] == pytest.approx(expected, rel=1e-9, abs=0)


def test_term_ten_has_every_digit(oscillator):
    term = oscillator.step_response()[10]
    assert term(2.0) == pytest.approx(1.044434129323024e-13, rel=1e-15, abs=0)
    assert float(term(QQ("1/10")).n(600)) == pytest.approx(9.833699145458103e-64, rel=1e-15, abs=0)
    assert term(0.1) == pytest.approx(9.833699145458103e-64, rel=1e-14, abs=0)


def test_exact_mean(oscillator):
    t, r, q = var("t"), sqrt(SR(5)), QQ
    expected = (
        -q("1/6")
        - q("2/15") * exp(-3 * t)
        - (q("11/60") + r / 12) * exp((r - 3) * t)
        - (q("11/60") - r / 12) * exp(-(r + 3) * t)
        + (q("1/3") + r / 15) * exp((r - 3) * t / 2)
        + (q("1/3") - r / 15) * exp(-(r + 3) * t / 2)
    )
    mean = oscillator.moment(1)[1]
    assert mean == mean.parent()(expected)


def test_stationary_moments(oscillator):
    mean = ["0", "-1/6", "8/75", "-5501/22500", "154793/281250"]
    square = ["1/6", "-1/25", "3701/22500", "-85253/281250", "6081883/7031250"]
    assert oscillator.stationary_moment(1)[:5] == list(map(QQ, mean))
    assert oscillator.stationary_moment(2)[:5] == list(map(QQ, square))


def test_frequency_responses(oscillator):
    H2, H3 = oscillator.frequency_response(2), oscillator.frequency_response(3)
    assert complex(H2(1, 2)) == pytest.approx(-0.003831417624521 - 0.001532567049808j, abs=1e-15)
    assert H3(1, 2, -0.5) == pytest.approx(0.001768875795298 - 0.001163483853456j, abs=1e-15)


def test_other_systems():
    step = PolynomialODE("y' + a y + b y^2 = u").step_response()
    ring = step[0].parent()
    assert step[0] == ring("(1 - exp(-a*t))/a")
    assert step[1] == ring("-(b/a^3)*(1 - 2*a*t*exp(-a*t) - exp(-2*a*t))")

    hardening = PolynomialODE("y'' + y'/2 + y + y^3 = u").stationary_moment(2)
    assert hardening[:6] == [1, -3, 24, -297, 4896, -100278]

    free = PolynomialODE("y'' + y'/2 + y + y^2 y' = 0", initial={"y": 0.5}).response()
    expected = [-0.215279919, 0.0200299884, -0.000137208222]
    assert [f(3.0) for f in free[:3]] == pytest.approx(expected, rel=1e-8)

    pair = PolynomialODE(["y1'' + y1'/5 + 2y1 - y2 + y1^3/2 = 0", "y2'' + y2'/10 + y2 - y1 = u"])
    expected = [1.15982914, -0.07353205, 0.00466683]
    assert [f(3.0) for f in pair.step_response()[:3]] == pytest.approx(expected, abs=1e-8)
