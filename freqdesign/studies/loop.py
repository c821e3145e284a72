"""Studies of a feedback loop, whatever its hardware."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, Self

from pydantic import Field

from freqdesign import units
from freqdesign.analysis.allowable import Edge
from freqdesign.analysis.margins import Margins
from freqdesign.analysis.requirement import Requirement
from freqdesign.analysis.transfer import Transfer
from freqdesign.design.assessment import Assessment, Intervals, assess
from freqdesign.design.best_pi import best_pi
from freqdesign.design.load_step import Load, LoadStep, load_step
from freqdesign.design.tuning import DEFAULT_REQUIREMENT
from freqdesign.design.wording import intervals_text
from freqdesign.display import Table, number
from freqdesign.errors import Fault
from freqdesign.models import Controller
from freqdesign.models.plant import Plant
from freqdesign.studies import verdict
from freqdesign.studies.loop_spread import across_tolerances
from freqdesign.studies.require import Require, RequireSection
from freqdesign.studies.study import Check, Study

#: Above this M_s a loop rings, whatever its phase margin.
_RINGING = 2.5


class LoopStudy(Study):
    """A study with a controller, and limits on its margins."""

    controller: Controller = Field(default_factory=Controller, description="The controller")
    require: RequireSection = Field(default_factory=Require, description="The margins to be met")

    def faults(self) -> Iterator[Fault]:
        size, band = self.size_left_out(), self.controller.proportional_gain is None
        if size and band:
            problem = f"missing; give the band or {size}, as only one can be solved for"
            yield Fault("controller.band", problem)
        if (size or band) and not self.requirement.limits():
            unknown = size or "the band"
            problem = f"solving for {unknown} needs a margin to meet; add one, such as mp = 1.3"
            yield Fault("require", problem)

    def size_left_out(self) -> str:
        """The name of the size that is to be solved for, if one is."""
        return ""

    @property
    def requirement(self) -> Requirement:
        """The margins to be met."""
        return self.require.requirement

    def check(self) -> "LoopCheck":
        toleranced, nominal = self._has_tolerances(), self.nominal_check()
        return across_tolerances(nominal) if toleranced else nominal

    def nominal_check(self) -> "LoopCheck":
        """The check with every input at its nominal value."""
        raise NotImplementedError

    def with_size(self, size: float) -> Self:
        """With a size in SI, in place of the one that was left out."""
        raise NotImplementedError

    def plants(self) -> dict[str, Plant]:
        """The loop without its controller, at each operating point by name."""
        raise NotImplementedError

    def resonances(self) -> dict[str, float]:
        """The natural frequencies of the hardware, in rad/s, by what a colleague calls them."""
        return {}

    def _unit_controller(self) -> Transfer:
        return self.controller.transfer() / (self.controller.proportional_gain or 1.0)

    def _assess(self, plants: dict[str, Plant]) -> Assessment:
        controller = self._unit_controller()
        loops = {name: controller * plant.transfer() for name, plant in plants.items()}
        return assess(loops, self.requirement, self.controller.proportional_gain)

    def load(self) -> Load:
        """The step of load whose response is shown."""
        raise NotImplementedError

    def _loop_warnings(self, assessment: Assessment) -> Iterator[str]:
        found, scan = assessment.margins, self.controller.scan_time
        if not assessment.unmet and found.ms and found.ms > _RINGING and not self.require.ms:
            yield (
                f"The loop meets what is required, but M_s is {number(found.ms, digits=3)}, so it "
                "will ring. Require mp or ms as well."
            )
        acting = [point.frequency for point in found.gain_crossovers]
        if scan and max([*acting, *self.resonances().values()], default=0) * scan > math.pi / 3:
            yield (
                "The loop acts at a frequency with fewer than six scans to a cycle, where dead "
                "time is a poor model of the scan. Treat the margins as rough."
            )


@dataclass(frozen=True)
class LoopCheck(Check):
    """The outcome of a `LoopStudy`, at the worst of its operating points."""

    study: LoopStudy
    assessment: Assessment
    plants: Mapping[str, Plant]
    #: Why the valve cannot do the job at all, which fails the loop whatever its margins.
    unfit: str = field(default="", kw_only=True)
    #: The JSON key of the ranges of size that pass.
    size_key: ClassVar[str] = ""

    @cached_property
    def retuned(self) -> Controller | None:
        """For a failing loop with reset, the PI with the most integral action that would pass."""
        controller, requirement = self.study.controller, self.study.requirement
        if not self.assessment.unmet or self.spread or not controller.has_reset:
            return None
        plants = [controller.own_lags() * plant.transfer() for plant in self.plants.values()]
        settings = best_pi(plants, requirement if requirement.limits() else DEFAULT_REQUIREMENT)
        if settings is None:
            return None
        own = {
            key: getattr(controller, key)
            for key in controller.given("lag", "scan_time", "dead_time")
        }
        return Controller(gain=settings[0], reset_time=settings[1], **own)

    @cached_property
    def load_step(self) -> LoadStep:
        """The response to the study's step of load, at the worst operating point."""
        found = self.assessment
        controller = self.study.controller.with_gain(found.gain).transfer()
        start = found.worst if len(self.plants) > 1 else ""
        return load_step(controller, self.plants[found.worst], self.study.load(), start)

    @property
    def margins(self) -> Margins:
        """The margins at the worst operating point."""
        return self.assessment.margins

    @property
    def loop(self) -> Transfer:
        """The open loop at the worst operating point."""
        return self.assessment.loops[self.assessment.worst]

    @property
    def allowable_band(self) -> Intervals:
        """(narrowest, widest) bands that pass at every operating point, as fractions."""
        return self.assessment.bands

    def _reserve(self) -> float:
        return min(
            float(self.assessment.requirement.reserve(self.margins)),
            0.5 if self.unfit else math.inf,
        )

    def _reason(self) -> str:
        return self.unfit or verdict.reason(
            self.assessment, self.study.resonances(), self._remedies()
        )

    def _advice(self) -> str:
        if self.unfit:
            return "Size the valve for the loads, and check again."
        mend = verdict.advice(self.assessment, self.study.controller, self._remedies())
        return f"{mend} {verdict.retuning(self.retuned, self.study.requirement)}".strip()

    def _remedies(self) -> list[verdict.Remedy]:
        """What could be changed, and within which ranges."""
        found = self.assessment
        return [
            verdict.controller_remedy(found.gain, found.allowable.intervals, self.study.controller)
        ]

    def checked_size(self) -> float:
        """The least surface area or the volume that was checked, in SI; 0 if there is none."""
        return 0.0

    def size_remedy(self, allowed: Intervals) -> verdict.Remedy:
        """Ranges of `checked_size`, for putting into words."""
        raise NotImplementedError

    def _tables(self) -> tuple[Table, ...]:
        (found,) = self.margins.tables()
        where = f" at {self.assessment.worst}, the worst" if len(self.assessment.loops) > 1 else ""
        response = self.load_step.tables(self.study.units) if self.margins.stable else ()
        own = self._own_tables()
        return Table(found.title + where, found.rows), self._controller_table(), *own, *response

    def _own_tables(self) -> tuple[Table, ...]:
        return ()

    def _controller_table(self) -> Table:
        found, system = self.assessment, self.study.units
        rows = [
            ("checked at", f"band {number(100 / found.gain, '%')}, gain {number(found.gain)}"),
            ("allowable band", intervals_text(found.bands, units.PERCENT, system)),
            ("allowable gain", intervals_text(found.allowable.intervals, units.RATIO, system)),
        ]
        for pair in reversed(found.allowable.edges):
            ends = zip(("narrowest", "widest"), reversed(pair), strict=True)
            rows += [(f"{end} set by", self._cause(edge)) for end, edge in ends if edge]
        return Table(f"Controller, for {found.requirement}", tuple(rows))

    def _at_checked_band(self, table: Table) -> Table:
        band = number(100 / self.assessment.gain, "%")
        return Table(f"{table.title}, at a band of {band}", table.rows)

    def _cause(self, edge: Edge) -> str:
        names = list(self.assessment.loops)
        where = f", at {names[edge.loop]}" if len(names) > 1 else ""
        return self.assessment.allowable.cause(edge) + where

    def _figures(self) -> dict[str, Any]:
        # A simulation costs more than all the rest, so long lists get it only on request.
        asked = self.study.given("load_step") and self.margins.stable
        pi = self.retuned and {"gain": self.retuned.gain, "reset_time_s": self.retuned.reset_time}
        return loop_figures(self.assessment) | {
            "retuned": pi,
            "load_step": self.load_step.figures() if asked else None,
        }


def loop_figures(assessment: Assessment) -> dict[str, Any]:
    """The margins and the allowable band, for JSON."""
    found = assessment.margins
    return {
        "stable": found.stable,
        "phase_margin_deg": found.phase_margin,
        "gain_margin": found.gain_margin,
        "lower_gain_margin": found.lower_gain_margin,
        "delay_margin_s": found.delay_margin,
        "mp": found.mp,
        "ms": found.ms,
        "unmet": assessment.unmet,
        "band_percent": 100 / assessment.gain,
        "allowable_band_percent": [[100 * end for end in band] for band in assessment.bands],
    }
