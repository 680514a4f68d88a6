import pytest

from sage_gs import PolynomialODE


@pytest.fixture(scope="session")
def oscillator():
    """The paper's oscillator."""
    return PolynomialODE("y'' + 3y' + y + y^2 + 0.48y^3 = u")


@pytest.fixture(scope="session")
def symbolic_oscillator():
    return PolynomialODE.from_poles(["a1", "a2"], {2: "e1", 3: "e2"})
