"""What the two parents of the package share: their base rings, and how those meet."""

from __future__ import annotations

from typing import Any

from sage.all import SR, IntegralDomains, latex
from sage.structure.parent import Parent

from sage_gs.rings.conversion import common_base_ring, contains


def checked_base_ring(ring: Any) -> Any:
    """Return ``ring`` if exact calculation over it is possible."""
    usable = isinstance(ring, Parent) and ring is not SR and ring in IntegralDomains()
    if not (usable and ring.is_exact() and ring.characteristic() == 0):
        raise TypeError(
            "the base ring must be exact and of characteristic zero, such as QQ, a number field, "
            f"QQbar, a polynomial ring or its fraction field, not {ring}"
        )
    return ring


class OverScalars:
    """A mix-in for parents that have ``base_ring`` and ``change_ring``."""

    base_ring: Any
    change_ring: Any

    def _latex_of_scalars(self) -> str:
        """Return the base ring in LaTeX that needs none of Sage's macros."""
        return str(latex(self.base_ring())).replace(r"\QQ", r"\Bold{Q}").replace("Bold", "mathbf")

    def _holds_scalars(self, ring: Any) -> bool:
        return contains(self.base_ring(), ring)

    def _extended_by(self, ring: Any) -> Any:
        """Return this parent over a ring that also holds ``ring``, or ``None``."""
        if not isinstance(ring, Parent) or ring is SR or ring not in IntegralDomains():
            return None
        larger = common_base_ring(self.base_ring(), ring) if ring.is_exact() else None
        return None if larger is None else self.change_ring(larger)
