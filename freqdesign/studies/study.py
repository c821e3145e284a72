"""What every kind of study has in common, and the result of checking one."""

import math
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Self, cast

from pydantic import BeforeValidator

from freqdesign.analysis.requirement import Requirement
from freqdesign.design.limits import Limit, hardest_of, limits_table
from freqdesign.errors import Fault, InputError, quoted
from freqdesign.files.toml import toml_text
from freqdesign.models.controllers.controller import Controller
from freqdesign.results import Table, Verdict
from freqdesign.schema.amounts import Amount
from freqdesign.schema.arguments import wrong_type
from freqdesign.schema.fields import measure_of
from freqdesign.schema.keys import Text, described
from freqdesign.schema.spec import Spec
from freqdesign.studies.data_sheet.restated import fraction_warnings, restatements
from freqdesign.studies.measured_parts import (
    response_assumptions,
    response_files,
    response_warnings,
)
from freqdesign.studies.mends import Mend
from freqdesign.studies.tolerances.search import Search, has_tolerances
from freqdesign.studies.tolerances.spread import Spread
from freqdesign.units import UnitSystem, system_of
from freqdesign.units.tolerance import nominal_text

FORMAT = 1
_LONGEST_TAG = 200
#: How often a solved value is moved to suit a worse case that the search has found.
_RETRIES = 3


def _read_format(value: Any) -> int:
    if str(value) in (str(FORMAT), str(float(FORMAT))):
        return FORMAT
    newer = isinstance(value, int) and value > FORMAT
    mend = "upgrade freqdesign to read this file" if newer else f"write format = {FORMAT}"
    raise InputError(f"this release reads format {FORMAT}, not {quoted(value)}; {mend}")


def _read_tag(value: Any) -> str:
    if not isinstance(value, str | int) or len(str(value)) > _LONGEST_TAG:
        raise InputError(f'must be text of at most {_LONGEST_TAG} characters, such as "LIC-101"')
    return str(value)


class Study(Spec):
    """A question about one loop: the base of the level, pressure, surge and generic studies.

    Sections may be given as models, or as dictionaries with the keys of a study file.
    """

    format: Annotated[int, BeforeValidator(_read_format)] = described(
        "The version of the study format", default=FORMAT
    )
    tag: Text[Annotated[str, BeforeValidator(_read_tag)]] = described(
        "The loop's name; a file's name if left out", default="loop"
    )
    kind: str = described("The kind of study")
    units: UnitSystem = described(
        "The units of the answers; those that the study mostly uses if left out", default="si"
    )

    @classmethod
    def _implied(cls, values: dict[str, Any]) -> dict[str, Any]:
        if "units" in values:
            return values
        typed = (item for key, item in flattened(values) if key not in ("tag", "kind"))
        texts = (part for item in typed for part in (item if isinstance(item, list) else [item]))
        return values | {
            "units": system_of(nominal_text(text) for text in texts if isinstance(text, str))
        }

    def _derive(self) -> list[Fault]:
        """A gain in engineering units acts on the span, and follows it through any tolerance."""
        controller = vars(self).get("controller")
        if not (isinstance(controller, Controller) and controller.in_engineering_units):
            return []
        try:
            vars(self)["controller"] = controller._on_span(self._span())
        except InputError as error:
            return [fault.within("controller") for fault in error.faults]
        return []

    def _span(self) -> Amount | None:
        """The span of the measurement, if the study states one."""
        if "sensor" not in type(self).model_fields:
            return None
        sensor = cast(Any, self).sensor
        measure = measure_of(type(sensor).model_fields["span"])
        return Amount(sensor.span, measure.dimension) if measure and sensor.span else None

    def changed(self, values: Mapping[str, Any]) -> Self:
        """A checked copy with some values changed.

        Parameters
        ----------
        values : dict
            New values by dotted key, as in ``{"valve.lag": "1 s"}``. None takes a key out.

        Returns
        -------
        Study
            A study of the same kind.

        Examples
        --------
        >>> from freqdesign import example
        >>> example("level").changed({"controller.band": None, "controller.gain": 4}).check().passed
        False
        """
        if not isinstance(values, Mapping) or not all(isinstance(key, str) for key in values):
            raise wrong_type("values", values, "a dictionary", 'give one like {"valve.lag": "1 s"}')
        return self.replace(**_changes(self, values))

    def assumptions(self) -> tuple[str, ...]:
        sections = (value for value in vars(self).values() if isinstance(value, Spec))
        notes = (note for section in sections for note in section.assumptions())
        return *restatements(self), *notes, *response_assumptions(self)

    def warnings(self) -> tuple[str, ...]:
        sections = (value for value in vars(self).values() if isinstance(value, Spec))
        warnings = (warning for section in sections for warning in section.warnings())
        return *fraction_warnings(self), *warnings, *response_warnings(self)

    def files(self) -> tuple[Path, ...]:
        """The other files that the study reads."""
        return tuple(file.path for file in response_files(self).values())

    def to_toml(self) -> str:
        """The study as the text of a file, which `load_study` reads back to the same result.

        Returns
        -------
        str
            TOML, in the units that were typed and with any tolerances. A maker's trim table is
            written out in full, and a record or a frequency response is named by its whole path.

        Examples
        --------
        >>> from freqdesign import example
        >>> print(example("surge").to_toml())
        format = 1
        tag = "LIC-301"
        kind = "surge"
        units = "us"
        <BLANKLINE>
        [inflow]
        maximum = "180 gpm"
        ...
        """
        return toml_text(self.to_dict())

    def check(self) -> "Check":
        """Judge the loop, solving for what was left out and searching any tolerances.

        Returns
        -------
        Check
            The verdict and its figures. With tolerances, it passes only if the worst case does.

        Examples
        --------
        >>> from freqdesign import example
        >>> example("level").check().headline()
        'LIC-101 passes.'
        """
        found = self._judged()
        return found._advised() if found.spread else found

    def first_that_passes(self, mends: Iterable[Mend | None]) -> Mend | None:
        """The first of the `mends` with which this study passes, tolerances and all."""
        for mend in filter(None, mends):
            if mend.tried:
                return mend
            with suppress(InputError):
                if self.changed(mend.changes)._passes():
                    return replace(mend, tried=True)
        return None

    @abstractmethod
    def nominal_check(self) -> "Check":
        """The check with every input at its nominal value."""

    def _passes(self) -> bool:
        return self._judged().passed

    def _judged(self) -> "Check":
        """The verdict, before any work is spent on advice."""
        found = self._searched()
        implied = found._implied_limits()
        return self.changed(implied)._searched() if implied else found

    def _searched(self) -> "Check":
        if not has_tolerances(self):
            return self.nominal_check()
        trial = self._first_trial()
        found = trial._search()
        for _ in range(_RETRIES):
            if found.passed or (better := trial._solved_again(found)) is None:
                break
            trial, found = better, better._search()
        return trial._with_spread(found)

    def _first_trial(self) -> "Check":
        """The nominal check whose solved values the search over the tolerances starts from."""
        return self.nominal_check()

    def _foreign_limits(self, require: Requirement, *own: str) -> Iterator[Fault]:
        """A fault for each limit that belongs to another kind of study."""
        for name in require.hardware_limits():
            if name not in own:
                yield Fault(
                    f"require.{name}", f"a {self.kind} study has no use for it; leave it out"
                )


@dataclass(frozen=True)
class Check(Verdict):
    """The outcome of a study. It prints as a verdict, then figures, warnings and assumptions.

    Attributes
    ----------
    study : Study
        What was checked.
    limits : tuple of Limit
        All that the loop must meet. With tolerances, each is at its own worst.
    spread : Spread or None
        The search over the tolerances, if there are any. The other figures are nominal.
    """

    study: Study
    limits: tuple[Limit, ...]
    spread: Spread[Self] | None = field(default=None, kw_only=True)
    #: With tolerances, the limits as they were before the search.
    _before_search: tuple[Limit, ...] = field(default=(), kw_only=True, repr=False)

    @property
    def passed(self) -> bool:
        """Whether every limit is met, in the worst case if there are tolerances."""
        return all(limit.met for limit in self.limits)

    @property
    def reserve(self) -> float:
        """How well the hardest limit is met: from 1 up passes, and 0 is unstable."""
        return min(limit.reserve for limit in self.limits)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What may make the answer wrong, or the loop poor."""
        return tuple(dict.fromkeys([*self._warnings(), *self.study.warnings()]))

    @property
    @abstractmethod
    def solved(self) -> tuple[str, ...]:
        """The dotted keys that were left out and solved for."""

    @property
    def recommended(self) -> dict[str, object]:
        """The changes that the advice leads with, for `Study.changed`; empty if there are none.

        The study has been checked with them, and passes. None takes a key out.
        """
        mend = self._mend()
        return dict(mend.changes) if mend else {}

    def reason(self) -> str:
        """Why the loop passes or fails."""
        if self.spread is None:
            return self._reason()
        nominal = self._reason()
        opening = (
            f"At its nominal values, {nominal[0].lower() if nominal[1] != '_' else nominal[0]}"
        )
        return f"{opening}{nominal[1:]} {self.spread.reason(self.study.units)}"

    def advice(self) -> str:
        """What would mend it, or how much room is left."""
        return self.spread.advice if self.spread else self._nominal_advice

    @cached_property
    def _nominal_advice(self) -> str:
        """Finding a mend may take further checks, so it is done once."""
        return self._advice()

    def tables(self) -> tuple[Table, ...]:
        system, own = self.study.units, self._tables()
        if self.spread is None:
            return *own, limits_table(self.limits, system, "Limits")
        limits = limits_table(self.limits, system, "Limits, each at its worst in the tolerances")
        nominal = (replace(each, title=f"{each.title} (nominal)") for each in own)
        return *self.spread.tables(system), *nominal, limits

    def _shown_tables(self) -> tuple[Table, ...]:
        """The limits are read first, though in `tables` they keep the others in their places."""
        *others, limits = self.tables()
        return limits, *others

    def headline(self) -> str:
        """The tag and the verdict."""
        return f"{self.study.tag} {'passes' if self.passed else 'fails'}."

    def to_json(self) -> dict[str, Any]:
        """The figures in SI, with the unit in each key and None for infinite or undefined."""
        study = self.study
        common: dict[str, Any] = {"tag": study.tag, "kind": study.kind, "passed": self.passed}
        words = {
            "reason": self.reason(),
            "advice": self.advice(),
            "recommended": self.recommended or None,
        }
        common |= {"limits": [each.to_json() for each in self.limits], "solved": self.solved}
        notes = {"warnings": self.warnings, "assumptions": study.assumptions()}
        figures = self._figures() | {"tolerance": self.spread and self.spread.figures()}
        strict: dict[str, Any] = strict_json(common | figures | words | notes)
        return strict

    @property
    def _nominal_limits(self) -> tuple[Limit, ...]:
        return self._before_search or self.limits

    def _with_spread(self, found: Search[Any]) -> Self:
        """With the verdict of a search over the tolerances."""
        worst = cast(Self, self._worst_case(found))
        figures = found.share_passing, found.sample_size, found.influence()
        spread = Spread(found.tolerances, found.worst_values(), worst, *figures)
        limits = hardest_of([*found.limits, *worst.limits, *self.limits])
        return replace(self, limits=limits, spread=spread, _before_search=self.limits)

    @abstractmethod
    def _implied_limits(self) -> dict[str, str]:
        """By dotted key, limits that go without saying, and that this loop is seen to miss."""

    @abstractmethod
    def _search(self) -> Search[Any]:
        """The search over the tolerances, with what was solved for held as it is here."""

    @abstractmethod
    def _solved_again(self, found: Search[Any]) -> "Check | None":
        """The nominal check, solved to suit the cases that were `found`; None if all is given."""

    @abstractmethod
    def _worst_case(self, found: Search[Any]) -> "Check":
        """The whole check of the worst variant."""

    @abstractmethod
    def _advised(self) -> Self:
        """With what passes throughout the tolerances filled into `spread`."""

    @abstractmethod
    def _mend(self) -> Mend | None: ...

    @abstractmethod
    def _warnings(self) -> Iterator[str]: ...

    @abstractmethod
    def _reason(self) -> str: ...

    @abstractmethod
    def _advice(self) -> str: ...

    @abstractmethod
    def _tables(self) -> tuple[Table, ...]: ...

    @abstractmethod
    def _main_figures(self) -> dict[str, Any]:
        """Those of the figures that are given of a worst case. They take no further work."""

    @abstractmethod
    def _figures(self) -> dict[str, Any]: ...

    def body(self) -> str:
        return f"{self.reason()} {self.advice()}".strip()

    def notes(self) -> tuple[str, ...]:
        warnings = (f"Warning: {warning}" for warning in self.warnings)
        return *warnings, *(f"Note: {note}" for note in self.study.assumptions())


def _changes(model: Spec | None, values: Mapping[str, Any]) -> dict[str, Any]:
    """From dotted keys to the model's own keys, with each section changed as far down as asked."""
    changes: dict[str, Any] = {}
    sections: dict[str, dict[str, Any]] = {}
    for key, value in values.items():
        section, dot, name = key.partition(".")
        (sections.setdefault(section, {}) if dot else changes)[name or section] = value
    for section, below in sections.items():
        held = vars(model).get(section) if model else None
        try:
            if isinstance(held, Spec):
                changes[section] = held.replace(**_changes(held, below))
            else:
                changes[section] = _changes(None, below) if model else below
        except InputError as error:
            raise InputError(fault.within(section) for fault in error.faults) from None
    return changes


def flattened(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Nested tables as (dotted key, value)."""
    for key, value in values.items():
        if isinstance(value, Mapping) and prefix.count(".") < 3:
            yield from flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def strict_json(value: Any) -> Any:
    """Lists for tuples, and None for the numbers that JSON does not have."""
    if isinstance(value, dict):
        return {key: strict_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict_json(item) for item in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value
