"""`Transfer` and `DelaySystem`: linear systems with exact dead time, and the usual elements."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import reduce
from numbers import Real
from typing import TYPE_CHECKING, Any, Protocol, Self, cast, overload

import numpy as np
from numpy.typing import ArrayLike

from freqdesign import units
from freqdesign.arrays import Complexes, Floats
from freqdesign.errors import Fault, InputError, wrong_type
from freqdesign.lockstep import as_complex, as_float, isfinite
from freqdesign.schema.arguments import finite
from freqdesign.systems import algebra
from freqdesign.systems.algebra import Factors, Sums
from freqdesign.systems.conversion import (
    ControlSystem,
    Expression,
    SignalSystem,
    converted,
    rational,
)
from freqdesign.systems.factoring import MAXIMUM_ORDER, expand, factor, require_order
from freqdesign.systems.formula import latex_formula, text_formula
from freqdesign.units.quantities import is_quantity

if TYPE_CHECKING:
    import control

#: A root with less damping than this is on the imaginary axis.
AXIS_DAMPING = 1e-9
#: Roots on the axis sit this far to its left, which is the usual indentation of Nyquist's contour.
INDENT = 1e-150
_MAXIMUM_PADE_ORDER = 40
#: A float is a Real too, but far quicker to tell.
_NUMBERS = (float, Real)


class Hardware(Protocol):
    """A model that has a response, such as a `Controller`, a `Valve` or a `Process`."""

    def transfer(self) -> "Transfer": ...


class _Linear(ABC):
    """The algebra and the responses that both kinds of system share."""

    __slots__ = ()
    # Makes `numpy scalar * system` come here instead of building an object array.
    __array_ufunc__ = None

    @property
    @abstractmethod
    def _factors(self) -> Factors: ...

    @abstractmethod
    def _polar(self, frequency: ArrayLike) -> tuple[Floats, Floats]:
        """The log of the magnitude, and the unwrapped phase in radians."""

    def __add__(self, other: "System | float") -> "Linear":
        if _is_zero(other):
            return cast(Linear, self)
        return _built(algebra.added(self._factors, _factors_of(other, "a term")))

    __radd__ = __add__

    def __sub__(self, other: "System | float") -> "Linear":
        return -(-self + other)

    def __rsub__(self, other: "System | float") -> "Linear":
        return -self + other

    def __neg__(self) -> Self:
        return cast(Self, _built(self._factors._replace(gain=-self._factors.gain)))

    def __pos__(self) -> Self:
        return self

    def __rtruediv__(self, top: "System | float") -> "Linear":
        if _is_zero(top):
            return cast(Linear, 0.0)  # as in Ki/s with no integral action
        return _built(algebra.divided(_factors_of(top, "a dividend"), self._factors))

    def __pow__(self, count: int) -> Self:
        if not isinstance(count, int | np.integer) or abs(count) > MAXIMUM_ORDER:
            raise InputError(f"a power must be a whole number, up to {MAXIMUM_ORDER}")
        power = reduce(algebra.multiplied, [self._factors] * abs(count), Factors(1.0))
        return cast(Self, _built(power if count >= 0 else algebra.divided(Factors(1.0), power)))

    def __call__(self, s: ArrayLike) -> Complexes:
        """The value at each complex point `s`, in rad/s."""
        points = np.asarray("" if hasattr(s, "units") else s)
        if points.dtype.kind not in "iufc":
            raise wrong_type("s", s, "a complex number in rad/s", "write one as in system(2j)")
        gain, zeros, poles, delay, above, below = self._factors
        row = points.astype(complex).ravel()
        with np.errstate(divide="ignore", invalid="ignore"):
            values = gain * np.exp(-delay * row)
            for power, roots, sums in ((1, zeros, above), (-1, poles, below)):
                for part in [
                    *(1 - row / each if each else row for each in roots),
                    *(each.evaluate(row)[0] for each in sums),
                ]:
                    values = values * part if power > 0 else values / part
        if not row.all():
            values[row == 0] = self.magnitude(0.0) * math.copysign(1.0, gain)
        return cast(Complexes, values.reshape(points.shape)[()])

    def response(self, frequency: ArrayLike) -> Complexes:
        """The complex value at ``s = jω``, at each `frequency` in rad/s."""
        log_magnitude, phase = self._polar(frequency)
        return np.exp(log_magnitude + 1j * phase)

    def magnitude(self, frequency: ArrayLike) -> Floats:
        """The amplitude ratio, at each `frequency` in rad/s."""
        return np.exp(self._polar(frequency)[0])

    def phase(self, frequency: ArrayLike) -> Floats:
        """The phase in degrees at each `frequency` in rad/s. It is never wrapped.

        It starts at −90° for each integrator, and 180° lower if `gain` is negative.

        >>> round(float((lag(1) ** 8).phase(1.0)))
        -360
        """
        return np.degrees(self._polar(frequency)[1])

    def minreal(self, tolerance: float = 1e-4) -> "Linear":
        """The same system without the factors that its numerator and denominator share.

        Use it on poles that are only left over from algebra. A real unstable pole stays unstable
        however it is cancelled, so do not use it on one.

        Parameters
        ----------
        tolerance : float, default 1e-4
            How near a zero must be to a pole, as a share of its size.

        Returns
        -------
        Transfer or DelaySystem
            The minimal realisation.

        Examples
        --------
        >>> print((transfer([1, 0], [1, 1]) * integrator()).minreal())
        1 / (1 s + 1)
        """
        if not 0 <= finite(tolerance, "tolerance") < 1:
            raise InputError([Fault("tolerance", "must be from 0 to below 1")])
        return _built(algebra.reduced(self._factors, tolerance))

    def to_control(self, pade: int | None = None) -> "control.TransferFunction":
        """As a python-control transfer function; `pade` is the order that replaces dead time."""
        import control

        gain, zeros, poles, delay, above, below = self._factors

        def delayed(coefficients: Floats, seconds: float) -> Any:
            if not seconds:
                return control.tf(coefficients, 1)
            if not isinstance(pade, int | np.integer) or not 1 <= pade <= _MAXIMUM_PADE_ORDER:
                raise InputError(
                    f"python-control cannot hold the dead time of {seconds:g} s; ask for a Padé "
                    f"approximation of order 1 to {_MAXIMUM_PADE_ORDER}, as in to_control(pade=6)"
                )
            return control.tf(coefficients, 1) * control.tf(*control.pade(seconds, pade))

        system = delayed(gain * expand(zeros), delay) * control.tf(1, expand(poles))
        for place, each in enumerate(above + below):
            total = sum(delayed(term.gain * expand(term.roots), term.delay) for term in each.terms)
            total = total * control.tf(1, expand((0j,) * each.divided))
            system = system * total if place < len(above) else system / total
        return system

    def __str__(self) -> str:
        return text_formula(self._factors)

    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        printer.text(str(self))

    def _repr_latex_(self) -> str:
        return f"$${latex_formula(self._factors)}$$"


@dataclass(frozen=True, slots=True)
class Transfer(_Linear):
    """``gain · Π(1 − s/zero) / Π(1 − s/pole) · exp(−delay·s)``; a root at 0 stands for ``s``.

    ``*`` joins in series, and never cancels a pole against a zero, because a cancelled unstable
    pole is still unstable. ``+``, ``-``, ``/`` and ``**`` work too, and calling it gives its value
    at a complex point. `transfer` builds one from coefficients.

    Parameters
    ----------
    gain : float, default 1
        The low-frequency (Bode) gain, which stays in range however many lags are in series.
    zeros, poles : sequence of complex, optional
        In rad/s, up to 200 of each. Complex ones come in conjugate pairs.
    delay : float, default 0
        The dead time, in seconds.

    Examples
    --------
    >>> print(2 * lag(10) * integrator() * dead_time(0.5))
    2 exp(-0.5 s) / (s (10 s + 1))
    """

    gain: float = 1.0
    zeros: tuple[complex, ...] = ()
    poles: tuple[complex, ...] = ()
    delay: float = 0.0

    def __post_init__(self) -> None:
        gain, delay = finite(self.gain, "the gain"), finite(self.delay, "the delay")
        if gain == 0:
            raise InputError("the gain is zero, so there is no loop; give a gain other than 0")
        if delay < 0:
            raise InputError(f"the delay is negative ({delay:g} s); it must be 0 or more")
        _set_gain(self, gain)
        _set_delay(self, delay)
        _set_zeros(self, _checked_roots(self.zeros, "zeros"))
        _set_poles(self, _checked_roots(self.poles, "poles"))

    @overload
    def __mul__(self, other: "Transfer | float | Hardware | ControlSystem") -> "Transfer": ...
    @overload
    def __mul__(self, other: "System") -> "Linear": ...
    def __mul__(self, other: "System | float") -> "Linear":
        if type(other) is Transfer:
            zeros, poles = self.zeros + other.zeros, self.poles + other.poles
            return _of_sound_roots(self.gain * other.gain, zeros, poles, self.delay + other.delay)
        if isinstance(other, _NUMBERS):
            if other == 0 and self.zeros and not (self.poles or self.delay):
                return cast(Linear, 0.0)  # as in τ*s + 1 with no lag
            return _of_sound_roots(self.gain * as_float(other), self.zeros, self.poles, self.delay)
        other = as_system(other, "factor")
        if isinstance(other, DelaySystem):
            return other * self
        return self * Transfer(other.gain, other.zeros, other.poles, other.delay)

    __rmul__ = __mul__

    @overload
    def __truediv__(self, divisor: "Transfer | float") -> "Transfer": ...
    @overload
    def __truediv__(self, divisor: "System") -> "Linear": ...
    def __truediv__(self, divisor: "System | float") -> "Linear":
        if isinstance(divisor, _NUMBERS):
            return self * (1 / as_float(divisor) if finite(divisor, "a divisor") else math.inf)
        return _built(algebra.divided(self._factors, _factors_of(divisor, "a divisor")))

    @property
    def integrators(self) -> int:
        """Poles at the origin, less zeros there."""
        return self.poles.count(0) - self.zeros.count(0)

    @property
    def _factors(self) -> Factors:
        return Factors(self.gain, self.zeros, self.poles, self.delay)

    def _polar(self, frequency: ArrayLike) -> tuple[Floats, Floats]:
        """The log of the magnitude, and the phase in radians, summed over the factors."""
        points = _frequencies(frequency)
        above_zero = np.maximum(points, 1e-120)
        log_magnitude = np.full(points.shape, math.log(abs(self.gain)))
        phase = (0.0 if self.gain > 0 else -math.pi) - self.delay * points
        for sign, roots in ((1, self.zeros), (-1, self.poles)):
            for root in roots:
                on_axis = abs(root.real) <= AXIS_DAMPING * abs(root)
                decay, offset = INDENT if on_axis else -root.real, above_zero - root.imag
                log_magnitude += sign * np.log(np.hypot(offset, decay) / (abs(root) or 1.0))
                phase = phase + sign * np.arctan(offset / decay)
        steady = math.inf * self.integrators if self.integrators else math.log(abs(self.gain))
        return np.where(points == 0, steady, log_magnitude), np.asarray(phase)

    def coefficients(self) -> tuple[Floats, Floats]:
        """Numerator and denominator of the rational part, highest power of s first."""
        return self.gain * expand(self.zeros), expand(self.poles)


@dataclass(frozen=True)
class DelaySystem(_Linear):
    """A system with dead time inside it, such as a cascade, a Smith predictor or parallel paths.

    It comes from the algebra, as in ``feedback(exp(-s) / s)``, and has the same algebra and
    responses as a `Transfer`. Its poles or zeros are endless, so it does not list them.

    Attributes
    ----------
    outer : Transfer
        The part that is rational times one dead time.
    above, below : tuple
        The other factors of the numerator and the denominator. Each is a sum of polynomials with
        different dead times.
    """

    outer: Transfer
    above: Sums = ()
    below: Sums = ()

    def __mul__(self, other: "System | float") -> "DelaySystem":
        return cast(
            DelaySystem, _built(algebra.multiplied(self._factors, _factors_of(other, "factor")))
        )

    __rmul__ = __mul__

    def __truediv__(self, divisor: "System | float") -> "Linear":
        return _built(algebra.divided(self._factors, _factors_of(divisor, "a divisor")))

    @property
    def gain(self) -> float:
        """The low-frequency (Bode) gain."""
        return self.outer.gain

    @property
    def delay(self) -> float:
        """The time before the output starts to move, in seconds."""
        return self.outer.delay

    @property
    def integrators(self) -> int:
        """Poles at the origin, less zeros there."""
        below, above = (
            sum(each.origin_roots for each in sums) for sums in (self.below, self.above)
        )
        return self.outer.integrators + below - above

    @property
    def _factors(self) -> Factors:
        return self.outer._factors._replace(above=self.above, below=self.below)

    def _polar(self, frequency: ArrayLike) -> tuple[Floats, Floats]:
        points = _frequencies(frequency)
        row = np.maximum(points.ravel(), 1e-30)
        log_magnitude, phase = self.outer._polar(row)
        log = log_magnitude + 1j * phase
        for sign, sums in ((1, self.above), (-1, self.below)):
            for each in sums:
                log += sign * each.log_response(row, each.track(float(row.max(initial=0.0))))[0]
        steady = math.inf * self.integrators if self.integrators else math.log(abs(self.gain))
        return np.where(points == 0, steady, log.real.reshape(points.shape)), log.imag.reshape(
            points.shape
        )


#: The package's own systems.
Linear = Transfer | DelaySystem
#: Anything that the analysis accepts.
System = Linear | Hardware | ControlSystem | SignalSystem | Expression


def transfer(
    numerator: ArrayLike | System, denominator: ArrayLike | None = None, delay: units.Value = 0.0
) -> Transfer:
    """A transfer function from polynomial coefficients, or from another library's system.

    Parameters
    ----------
    numerator : array_like or system
        Coefficients of s in rad/s, highest power first; or a continuous SISO system of
        python-control or scipy.signal, a sympy expression in s, or a hardware model.
    denominator : array_like, optional
        Coefficients likewise. Leave it out with a system.
    delay : str, Quantity or float, default 0
        The dead time, as in ``"2 min"``; a bare number is seconds. It is kept exact.

    Returns
    -------
    Transfer
        The same function, factored.

    Examples
    --------
    >>> print(transfer([3], [10, -1], delay=1))
    -3 exp(-1 s) / (-10 s + 1)
    """
    if denominator is None:
        return as_transfer(numerator, "numerator") * dead_time(delay)
    gain, zeros, poles, *_ = rational(numerator, denominator)
    return Transfer(gain, zeros, poles, _seconds(delay, "delay"))


def as_system(system: object, name: str = "system") -> Linear:
    """Any `System` as one of the package's own; anything else is refused as the argument `name`."""
    if type(system) is Transfer or isinstance(system, Transfer | DelaySystem):
        return system
    if callable(response := getattr(system, "transfer", None)) and not isinstance(system, type):
        return as_system(response(), name)
    if (factors := converted(system, name)) is None:
        wanted = (
            "a Transfer, a hardware model, or a system of python-control, scipy.signal or sympy"
        )
        raise wrong_type(name, system, wanted, "build one with transfer(numerator, denominator)")
    return _built(factors)


def as_transfer(system: object, name: str = "system") -> Transfer:
    """`as_system`, for work that needs the system's poles and zeros."""
    if isinstance(found := as_system(system, name), DelaySystem):
        problem = (
            "has dead time inside a sum or a feedback loop, and this needs its poles and zeros"
        )
        raise InputError([Fault(name, f"{problem}; give a system with one dead time, in series")])
    return found


def feedback(forward: System | float, back: System | float = 1.0, *, sign: int = -1) -> Linear:
    """The closed loop ``forward/(1 + forward·back)``, with any dead time exact.

    Parameters
    ----------
    forward : system or float
        The path from the error to the output.
    back : system or float, default 1
        The path from the output to the measurement.
    sign : {-1, 1}, default -1
        Negative feedback, or positive, as in a recycle.

    Returns
    -------
    Transfer or DelaySystem
        The output per set point; a `DelaySystem` if there is dead time round the loop.

    Examples
    --------
    >>> print(feedback(2 / s))
    1 / (0.5 s + 1)
    >>> print(feedback(0.25 * exp(-s) / s))
    1 exp(-1 s) / (4 s + exp(-1 s))
    """
    if not isinstance(sign, int) or sign not in (-1, 1):
        raise InputError([Fault("sign", "must be -1 for negative feedback, or 1 for positive")])
    path = _built(_factors_of(forward, "forward"))
    return path if _is_zero(back) else path / (1 - sign * path * _built(_factors_of(back, "back")))


def exp(exponent: Transfer | float) -> Transfer:
    """A pure dead time, written as in ``exp(-3 * s)``.

    Parameters
    ----------
    exponent : Transfer
        ``-θ * s``, with θ the dead time in seconds.

    Returns
    -------
    Transfer
        The dead time, with no Padé approximation.

    Examples
    --------
    >>> print(2 * exp(-3 * s) / (10 * s + 1))
    2 exp(-3 s) / (10 s + 1)
    """
    if _is_zero(exponent):
        return Transfer()
    if not isinstance(exponent, Transfer) or exponent != exponent.gain * s or exponent.gain > 0:
        raise InputError([Fault("exponent", "must be -θ * s, with θ a dead time in seconds")])
    return Transfer(delay=-exponent.gain)


def lag(time_constant: units.Value) -> Transfer:
    """A first-order lag, ``1/(τs + 1)``.

    Parameters
    ----------
    time_constant : str, Quantity or float
        τ, as in ``"2 min"``; a bare number is seconds. Zero gives 1, and a negative value an
        unstable pole.

    Returns
    -------
    Transfer
        The lag, with a gain of 1.

    Examples
    --------
    A first order plus dead time (FOPDT) process:

    >>> print(2 * lag(10) * dead_time(3))
    2 exp(-3 s) / (10 s + 1)
    """
    seconds = _seconds(time_constant, "time_constant")
    return Transfer(poles=(-1 / seconds,) if seconds else ())


def second_order(natural_frequency: float, damping_ratio: float) -> Transfer:
    """A second-order lag, ``1/((s/ωn)² + 2ζs/ωn + 1)``.

    Parameters
    ----------
    natural_frequency : float
        ωn, in rad/s.
    damping_ratio : float
        ζ. Below 1 the poles are complex.

    Returns
    -------
    Transfer
        The lag, with a gain of 1.

    Examples
    --------
    >>> print(second_order(2, 0.1))
    1 / (0.25 s^2 + 0.1 s + 1)
    """
    if finite(natural_frequency, "natural_frequency, in rad/s,") <= 0:
        raise InputError("natural_frequency must be above zero")
    _, roots = factor([1.0, 2 * finite(damping_ratio, "damping_ratio"), 1.0], "damping_ratio")
    return Transfer(poles=tuple(root * as_float(natural_frequency) for root in roots))


def integrator(gain: float = 1.0) -> Transfer:
    """An integrator, ``gain/s``.

    Parameters
    ----------
    gain : float, default 1
        The rate of change of the output for an input of 1, per second.

    Returns
    -------
    Transfer
        The integrator.

    Examples
    --------
    >>> print(integrator(0.5))
    0.5 / s
    """
    return Transfer(gain, poles=(0j,))


def dead_time(delay: units.Value) -> Transfer:
    """A pure dead time, ``exp(−delay·s)``, with no Padé approximation.

    Parameters
    ----------
    delay : str, Quantity or float
        0 or more, as in ``"30 s"``; a bare number is seconds.

    Returns
    -------
    Transfer
        The dead time, with a gain of 1.

    Examples
    --------
    >>> round(float(dead_time(2).phase(math.pi / 2)))
    -180
    """
    return Transfer(delay=_seconds(delay, "delay"))


def time_constants(system: Linear) -> list[float]:
    """Every time scale of a system, in seconds: 1/|root|, and each dead time."""
    _, zeros, poles, delay, above, below = system._factors
    terms = [term for each in above + below for term in each.terms]
    roots = *zeros, *poles, *(root for term in terms for root in term.roots)
    delays = delay, *(term.delay for term in terms)
    slowest = (1 / each.lowest_rate for each in above + below)
    return [*(1 / abs(root) for root in roots if root), *filter(None, delays), *slowest]


def relative_degree(system: Linear) -> int:
    """By how many powers of frequency the gain falls in the end; negative if it is improper."""
    _, zeros, poles, _, above, below = system._factors
    top, bottom = (
        sum(len(each.dominant.roots) - each.divided for each in sums) for sums in (above, below)
    )
    return len(poles) + bottom - len(zeros) - top


def feedthrough(system: Transfer) -> float:
    """The gain at infinite frequency of a proper system: the D of its state-space form."""
    if len(system.zeros) < len(system.poles):
        return 0.0
    zeros, poles = (
        [-root or 1 for root in sorted(roots, key=abs)] for roots in (system.zeros, system.poles)
    )
    return (system.gain * math.prod(p / z for z, p in zip(zeros, poles, strict=True))).real


def _built(factors: Factors) -> Linear:
    gain, zeros, poles, delay, above, below = factors
    if delay < 0:
        raise InputError(
            f"the result would answer {-delay:g} s before its input moves; dead time cannot be "
            "divided out, so multiply the other side by it instead"
        )
    outer = Transfer(gain, zeros, poles, delay)
    return DelaySystem(outer, above, below) if above or below else outer


def _factors_of(value: object, name: str) -> Factors:
    """Of a system, or of a number that stands for a gain."""
    if isinstance(value, _NUMBERS):
        return Transfer(finite(value, name))._factors
    return as_system(value, name)._factors


def _is_zero(value: object) -> bool:
    return isinstance(value, _NUMBERS) and value == 0


def _seconds(time: units.Value, name: str) -> float:
    if not isinstance(time, str) and not is_quantity(time):
        return finite(time, f"{name}, in seconds,")
    try:
        return units.to_si(time, units.TIME)
    except InputError as error:
        raise InputError(fault.within(name) for fault in error.faults) from None


def _frequencies(given: ArrayLike) -> Floats:
    points = np.asarray("" if hasattr(given, "units") else given)
    if points.dtype.kind not in "iuf" or not np.all(np.isfinite(points) & (points >= 0)):
        raise InputError("frequency must be plain real numbers in rad/s, finite and not negative")
    return points.astype(float)


_set_gain, _set_zeros, _set_poles, _set_delay = (
    vars(Transfer)[name].__set__ for name in ("gain", "zeros", "poles", "delay")
)


def _of_sound_roots(
    gain: float, zeros: tuple[complex, ...], poles: tuple[complex, ...], delay: float
) -> Transfer:
    """A product's roots were checked in its factors, and checking again is most of its cost."""
    if not (0 < abs(gain) < math.inf and delay < math.inf and len(zeros + poles) <= MAXIMUM_ORDER):
        return Transfer(gain, zeros, poles, delay)
    product = object.__new__(Transfer)
    _set_gain(product, gain)
    _set_zeros(product, zeros)
    _set_poles(product, poles)
    _set_delay(product, delay)
    return product


def _checked_roots(given: Any, name: str) -> tuple[complex, ...]:
    if type(given) is tuple and not given:
        return given
    try:
        roots = tuple(map(as_complex, given))
    except (TypeError, ValueError):
        raise InputError(f"the {name} must be a list of numbers, in rad/s") from None
    require_order(len(roots))
    if not isfinite(sum(roots)):
        raise InputError(f"the {name} hold NaN or infinity; every one must be a finite number")
    for root in roots:
        if root.imag and roots.count(root) != roots.count(root.conjugate()):
            raise InputError(f"complex {name} must come in conjugate pairs")
    return roots


#: The Laplace variable, in rad/s, for writing systems as in ``2 * exp(-3 * s) / (10 * s + 1)``.
s = Transfer(zeros=(0j,))
