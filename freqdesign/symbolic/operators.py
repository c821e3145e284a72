"""Operational calculus: from a differential equation to its operator, cycle and step."""

from typing import Any

import sympy

from freqdesign.symbolic import symbols as s
from freqdesign.symbolic.proof import Expression

#: Each variable, then its derivatives in order.
LEVEL, OUTFLOW, INFLOW = (s.V, s.V1, s.V2), (s.Q, s.Q1, s.Q2), (s.Q_s, s.Q_s1, s.Q_s2)
Chain = tuple[Any, ...]


def rate_of(expression: Expression) -> Expression:
    """The derivative in time, by the chain rule, of what holds no second derivative."""
    chains = (LEVEL, OUTFLOW, INFLOW)
    return sum(expression.diff(chain[n]) * chain[n + 1] for chain in chains for n in (0, 1))


def solved_for(unknown: Expression, equation: Expression) -> Expression | None:
    """The unknown from an equation that is linear in it; None from any other."""
    residual = sympy.expand(equation.lhs - equation.rhs)
    slope = residual.diff(unknown)
    if slope == 0 or slope.has(unknown):
        return None
    return sympy.expand(-residual.subs(unknown, 0) / slope)


def operator_of(residual: Expression, chain: Chain) -> Expression:
    """The variable per inflow, with p written for d/dt in ``residual = 0``."""
    own, driving = (
        sum(residual.diff(x) * s.p**order for order, x in enumerate(each))
        for each in (chain, INFLOW)
    )
    return sympy.factor(-driving / own)


def parts_of(operator: Expression) -> tuple[Expression, Expression]:
    """u and v of the operator's value ``u + i·v`` at ``p = iπ/h``."""
    top, bottom = sympy.cancel(operator).subs(s.p, sympy.I * sympy.pi / s.h).as_numer_denom()
    product, size = (sympy.expand(each * sympy.conjugate(bottom)) for each in (top, bottom))
    real, imaginary = product.as_real_imag()
    return sympy.factor(real / size), sympy.factor(imaginary / size)


def amplitude_of(u: Expression, v: Expression) -> Expression:
    """``√(u² + v²)``."""
    return sympy.sqrt(sympy.factor(u**2 + v**2))


def lag_of(u: Expression, v: Expression) -> Expression:
    """The time by which ``u + i·v`` follows, from the signs of both parts."""
    return s.h / sympy.pi * sympy.atan2(-v, u)


def step_response(operator: Expression) -> Expression:
    """The response to a unit step: the sum of the residues of ``operator·exp(p·t)/p``."""
    top, bottom = sympy.cancel(operator / s.p).as_numer_denom()
    polynomial = sympy.Poly(bottom, s.p)
    roots = sympy.roots(polynomial, strict=True)

    def residue(root: Expression, count: int) -> Expression:
        others = sympy.prod((s.p - other) ** n for other, n in roots.items() if other != root)
        regular = top * sympy.exp(s.p * s.t) / (polynomial.LC() * others)
        return sympy.diff(regular, s.p, count - 1).subs(s.p, root) / sympy.factorial(count - 1)

    return sum((residue(root, count) for root, count in roots.items()), sympy.S.Zero)
