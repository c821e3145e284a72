"""Running code that was written for one study on many variants of it at once, as arrays.

A `Varied` stands in for a float and holds its value in every variant. So there is no second, array
form of any model to keep in step with the first. Where the variants disagree on a comparison, they
part into groups and each group starts again. Where code needs one plain number, as `float`, `hash`
and `math` do, they go one by one. Neither changes a result, only the time that it takes.
"""

import cmath
import gc
import math
import operator
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from functools import partial, wraps
from itertools import repeat
from numbers import Real
from types import FunctionType, MethodType, ModuleType
from typing import Any, NoReturn, ParamSpec, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from freqdesign.arrays import Floats, Indices

Arguments = ParamSpec("Arguments")
Built = TypeVar("Built")

#: Fewer variants than this are quicker one by one.
_FEWEST = 5
#: Whether a group of variants is being built, so that an argument may hold a `Varied`.
_in_step = ContextVar("in_step", default=False)


class _Parting(BaseException):
    """The variants cannot go on together. It is no `Exception`, so that no model swallows it.

    Those with the same label may still; with no labels, each goes alone.
    """

    def __init__(self, labels: NDArray[Any] | None = None) -> None:
        self.labels = labels


def _arithmetic(operation: Callable[[Any, Any], Any]) -> tuple[Any, Any]:
    """The operator, and its reflection."""

    def forward(self: "Varied", other: object) -> Any:
        if type(other) is Varied:
            return Varied(operation(self.values, other.values))
        return Varied(operation(self.values, other)) if _is_number(other) else NotImplemented

    def reflected(self: "Varied", other: object) -> Any:
        return Varied(operation(other, self.values)) if _is_number(other) else NotImplemented

    return forward, reflected


def _comparison(operation: Callable[[Any, Any], Any]) -> Any:
    def compare(self: "Varied", other: object) -> Any:
        if type(other) is Varied:
            return _agreed(operation(self.values, other.values))
        return _agreed(operation(self.values, other)) if _is_number(other) else NotImplemented

    return compare


def _is_number(value: object) -> bool:
    return isinstance(value, float | int | complex)


def _agreed(answers: NDArray[np.bool_]) -> bool:
    if 0 < (ayes := np.count_nonzero(answers)) < len(answers):
        raise _Parting(answers)
    return bool(ayes)


@Real.register
class Varied:
    """One number in each variant. It is no float or array, so nothing can mistake it for one."""

    __slots__ = ("values",)
    # Makes `numpy scalar * varied` come here.
    __array_ufunc__ = None

    def __init__(self, values: NDArray[Any]) -> None:
        self.values = values

    __add__, __radd__ = _arithmetic(operator.add)
    __sub__, __rsub__ = _arithmetic(operator.sub)
    __mul__, __rmul__ = _arithmetic(operator.mul)
    __truediv__, __rtruediv__ = _arithmetic(operator.truediv)
    __pow__, __rpow__ = _arithmetic(operator.pow)
    __lt__, __le__ = _comparison(operator.lt), _comparison(operator.le)
    __gt__, __ge__ = _comparison(operator.gt), _comparison(operator.ge)
    __eq__, __ne__ = _comparison(operator.eq), _comparison(operator.ne)

    def __bool__(self) -> bool:
        return _agreed(self.values != 0)

    def __neg__(self) -> "Varied":
        return Varied(-self.values)

    def __abs__(self) -> "Varied":
        return Varied(abs(self.values))

    @property
    def real(self) -> "Varied":
        """As for a complex number."""
        return Varied(self.values.real)

    @property
    def imag(self) -> "Varied":
        """As for a complex number."""
        return Varied(self.values.imag)

    def conjugate(self) -> "Varied":
        """As for a complex number."""
        return Varied(self.values.conjugate())

    def _single(self, *_: object, **__: object) -> NoReturn:
        raise _Parting(self.values)

    __float__ = __complex__ = __int__ = __round__ = __array__ = _single
    __hash__ = __format__ = __repr__ = _single


def as_float(value: Any) -> float:
    """`float`, which leaves a `Varied` as it is."""
    return cast(float, value) if type(value) is Varied else float(value)


def as_complex(value: Any) -> complex:
    """`complex`, for a `Varied` too."""
    if type(value) is Varied:
        return cast(complex, Varied(value.values.astype(complex)))
    return complex(value)


def isfinite(value: Any) -> bool:
    """`cmath.isfinite`, for a `Varied` too."""
    return _agreed(np.isfinite(value.values)) if type(value) is Varied else cmath.isfinite(value)


def sqrt(value: Any) -> float:
    """`math.sqrt`, for a `Varied` too."""
    return cast(float, Varied(np.sqrt(value.values))) if type(value) is Varied else math.sqrt(value)


def log(value: Any) -> float:
    """`math.log`, for a `Varied` too."""
    return cast(float, Varied(np.log(value.values))) if type(value) is Varied else math.log(value)


def power(base: Any, exponent: Any) -> float:
    """`math.pow`, for a `Varied` too."""
    if type(base) is Varied or type(exponent) is Varied:
        return cast(float, base**exponent)
    return math.pow(base, exponent)


def one_by_one(function: Callable[Arguments, Built]) -> Callable[Arguments, Built]:
    """Mark a function that needs plain numbers, so that the variants keep together round it.

    It is called for each variant. It returns a number, or a tuple or a dictionary of them.
    """

    @wraps(function)
    def mapped(*args: Arguments.args, **keywords: Arguments.kwargs) -> Built:
        calls = _Splitter().copies((args, keywords)) if _in_step.get() else None
        if calls is None:
            return function(*args, **keywords)
        token = _in_step.set(False)
        try:
            results = [function(*each, **named) for each, named in calls]
        except Exception:  # it holds for one variant, and a model might take it for them all
            raise _Parting from None
        finally:
            _in_step.reset(token)
        return cast(Built, _joined(results))

    return mapped


def in_lockstep(build: Callable[[Sequence[float]], Built], rows: Floats) -> list[Built]:
    """``[build(row) for row in rows]``, with the rows taken together as far as they agree.

    What `build` raises is raised as for the first row that it refuses.
    """
    built: dict[int, Built] = {}
    groups = [np.arange(len(rows))]
    while groups:
        if len(group := groups.pop()) < _FEWEST:
            continue
        try:
            built.update(zip(group.tolist(), _together(build, rows[group]), strict=True))
        except _Parting as parting:
            groups += _parted(group, parting.labels)
    return [built[n] if n in built else build(row) for n, row in enumerate(rows.tolist())]


def _together(build: Callable[[Sequence[float]], Built], rows: Floats) -> list[Built]:
    # An input that is the same throughout is a plain number, so each parting gets somewhere.
    inputs = [Varied(each) if np.ptp(each) else each[0].item() for each in rows.T.copy()]
    token = _in_step.set(True)
    try:
        # Floats and arrays part ways on a division by zero or an overflow, and floats decide.
        with np.errstate(divide="call", over="call", invalid="call", call=_give_up):
            whole = build(cast(list[float], inputs))
    except Exception:  # one by one, it is raised again for the variant that causes it
        raise _Parting from None
    finally:
        _in_step.reset(token)
    return _Splitter().copies(whole) or [whole] * len(rows)


def _give_up(*_: object) -> NoReturn:
    raise _Parting


def _parted(group: Indices, labels: NDArray[Any] | None) -> list[Indices]:
    if labels is None:
        return []
    kinds, kind_of, counts = np.unique(labels, return_inverse=True, return_counts=True)
    large = np.flatnonzero(counts >= _FEWEST) if len(kinds) > 1 else ()
    return [group[kind_of == kind] for kind in large]


def _joined(results: Sequence[Any]) -> Any:
    """The results of the variants, which have one shape, as one with a `Varied` for each number."""
    first = results[0]
    if all(isinstance(each, float | complex) for each in results):
        return Varied(np.array(results))
    if isinstance(first, dict) and all([*each] == [*first] for each in results):
        return {key: _joined([each[key] for each in results]) for key in first}
    if isinstance(first, tuple) and all(len(each) == len(first) for each in results):
        return tuple.__new__(type(first), map(_joined, zip(*results, strict=True)))
    raise _Parting


class _Splitter:
    """Makes each variant's own copy of whatever holds a `Varied`. All else stays shared."""

    def __init__(self) -> None:
        #: By id. Each entry keeps its object alive, so that no id is used twice.
        self._seen: dict[int, tuple[object, list[Any] | None]] = {}

    def copies(self, whole: Any) -> list[Any] | None:
        """One for each variant; None if they are all the same."""
        if whole is None or isinstance(whole, float | str | int | complex | type | ModuleType):
            return None
        if id(whole) not in self._seen:
            self._seen[id(whole)] = whole, None
            self._seen[id(whole)] = whole, self._split(whole)
        return self._seen[id(whole)][1]

    def _split(self, whole: Any) -> list[Any] | None:
        kind = type(whole)
        if kind is Varied:
            return cast(list[Any], whole.values.tolist())
        if isinstance(whole, tuple):
            return self._made(partial(tuple.__new__, kind), whole)
        if kind is list:
            return self._made(list, whole)
        if kind is dict:
            return self._made(lambda row: dict(zip(whole, row, strict=True)), whole.values())
        if kind is MethodType:
            return self._made(lambda row: MethodType(whole.__func__, *row), [whole.__self__])
        if kind is partial:
            parts = whole.func, whole.args, whole.keywords
            return self._made(lambda row: partial(row[0], *row[1], **row[2]), parts)
        if kind.__module__.startswith(__package__):
            return self._instances(whole)
        # A closure, or another library's object, cannot be copied.
        held = (whole.__closure__, whole.__defaults__) if kind is FunctionType else None
        if self.copies(held or gc.get_referents(whole)):
            raise _Parting
        return None

    def _made(self, make: Callable[[Any], Any], parts: Any) -> list[Any] | None:
        columns = [*map(self.copies, parts)]
        if not any(columns):
            return None
        filled = (column or repeat(part) for column, part in zip(columns, parts, strict=True))
        return [*map(make, zip(*filled, strict=False))]

    def _instances(self, whole: object) -> list[Any] | None:
        """Filled in directly, as their constructors have already checked every variant."""
        parts = dict(_attributes(whole))
        columns = {name: self.copies(part) for name, part in parts.items()}
        if not (some := next(filter(None, columns.values()), None)):
            return None
        copies = [*map(object.__new__, repeat(type(whole), len(some)))]
        for name, part in parts.items():
            # A dictionary or a list may be where a variant keeps what it works out later.
            own = map(type(part), repeat(part)) if type(part) in (dict, list) else repeat(part)
            any(map(object.__setattr__, copies, repeat(name), columns[name] or own))
        return copies


def _attributes(whole: object) -> Iterator[tuple[str, Any]]:
    state: Any = object.__getstate__(whole)
    for each in state if isinstance(state, tuple) else [state]:  # the dictionary, and the slots
        yield from (each or {}).items()
