"""The published formulas, derived with sympy and proved or refuted."""

from freqdesign.symbolic import symbols
from freqdesign.symbolic.catalogue import check_formula, derivations, derived, verify
from freqdesign.symbolic.identity import Derivation, Finding, Verification

__all__ = [
    "Derivation",
    "Finding",
    "Verification",
    "check_formula",
    "derivations",
    "derived",
    "symbols",
    "verify",
]
