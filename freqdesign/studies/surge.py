"""The `surge` study: least volumes, or the best settings for a vessel, or a verdict on settings."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self, cast

from freqdesign import units
from freqdesign.analysis.requirement import Requirement
from freqdesign.design.assessment import Assessment, assess
from freqdesign.design.limits import as_inner
from freqdesign.design.load_step import Load
from freqdesign.design.real_plant.cycle import LimitCycle
from freqdesign.design.real_plant.response import one_load
from freqdesign.design.surge.averaging import (
    AveragingControl,
    SurgeVolume,
    averaging_control,
    surge_volume,
)
from freqdesign.design.surge.balance import balanced
from freqdesign.design.surge.cycling import Cycling
from freqdesign.design.surge.history import History
from freqdesign.design.surge.loop import SurgeLoop
from freqdesign.design.surge.plant import RealFlowLoop, SurgePlant
from freqdesign.design.surge.response import SurgeResponse, level_row
from freqdesign.design.surge.sizing import SurgeSizing
from freqdesign.design.surge.trial import RECORD, SurgeDuty, Trial, trials
from freqdesign.errors import Fault, InputError
from freqdesign.formatting import duration, listed, number, sentence, with_unit
from freqdesign.models.cascade import FlowLoop
from freqdesign.models.controllers.controller import Controller
from freqdesign.models.operating_point import Cascade, Meter, Plant
from freqdesign.models.surge.hardware import Outflow, SurgeSensor, SurgeVessel
from freqdesign.results import Table
from freqdesign.schema.amounts import Amount
from freqdesign.schema.keys import Section, described
from freqdesign.simulation.nonlinear import inputs
from freqdesign.simulation.nonlinear.stepper import Secondary
from freqdesign.studies import cascade, cycling, verdict
from freqdesign.studies.averaging_advice import SurgeAdvice, Terms
from freqdesign.studies.figures import inner_figures, loop_figures, margin_figures
from freqdesign.studies.inflow import StudyInflow
from freqdesign.studies.judge import Duty, Point
from freqdesign.studies.measured_parts import range_warnings, response_files
from freqdesign.studies.mends import Mend
from freqdesign.studies.passing import Family
from freqdesign.studies.study import Check, Study
from freqdesign.studies.tolerances.search import Judged, Search, has_tolerances, search
from freqdesign.studies.tolerances.spread import Spread
from freqdesign.studies.tolerances.worst_case import Effort
from freqdesign.systems.transfer import Linear, Transfer, integrator, time_constants
from freqdesign.units.typed import Toleranced

#: The share of a record that may be above the valve's capacity, as noise or a spike.
_BRIEFLY = 0.002
#: Each case is a simulation, so few are tried.
_EFFORT = Effort(sample=40, corners=16, line=3, rounds=2)
#: On a square-root scale, a step is taken to start from no less than this share of the flow.
_LEAST_SHARE = 0.05
#: Seconds of flow in the vessel that stands in where an unstable inner loop lets none be solved.
_TRIAL_HOLD_UP = 600.0
_NO_FINITE_GAIN = "a square-root scale has no finite gain at no flow"


_Advice = SurgeAdvice | cascade.InnerAdvice


class SurgeStudy(Study):
    """Averaging level control. The settings, and the vessel too, are solved for if left out.

    References
    ----------
    Ziegler, *Averaging Liquid Level Control*.

    Examples
    --------
    >>> study = SurgeStudy(
    ...     inflow={"maximum": "180 gpm", "largest_step": "50 gpm"},
    ...     require={"outflow_rate": "5 gpm/min"},
    ... )
    >>> round(study.check().volumes.reset.m_as("gal"), 1)
    520.6
    """

    kind: Literal["surge"] = described("The kind of study", default="surge")
    inflow: Section[StudyInflow] = described("The inflow")
    vessel: Section[SurgeVessel] = described(
        "The vessel and its limits", default_factory=SurgeVessel
    )
    sensor: Section[SurgeSensor] = described("The level sensor", default_factory=SurgeSensor)
    valve: Section[Outflow] = described("The valve or inner flow loop", default_factory=Outflow)
    controller: Section[Controller] = described("The level controller", default_factory=Controller)
    inner: Section[FlowLoop | None] = described(
        "The flow loop that the controller sets; valve is then the valve alone", default=None
    )
    require: Section[Requirement] = described("What is to be met", default_factory=Requirement)

    def faults(self) -> Iterator[Fault]:
        yield from self._foreign_limits(self.require, "outflow_rate", "cycle")
        yield from cycling.faults(
            self.require, "cycle", units.LENGTH if self.vessel.travel else units.PERCENT
        )
        yield from self._hardware_faults()
        yield from self._inner_faults()
        controller, sized = self.controller, self.vessel.working_volume is not None
        for key in controller.given("derivative_time", "derivative_gain"):
            yield Fault(f"controller.{key}", "derivative action defeats averaging; leave it out")
        if controller.proportional_gain is None and controller.has_reset:
            yield Fault("controller.band", "missing; give it with the reset, or leave both out")
        if controller.proportional_gain and not sized:
            yield Fault("vessel", "missing; settings can be judged only on a vessel of known size")
        elif not sized and self.require.outflow_rate is None:
            problem = 'missing; give it, as in "5 gpm/min", or else give the vessel'
            yield Fault("require.outflow_rate", problem)

    def _span(self) -> Amount | None:
        span = self.sensor.span or self.vessel.travel
        return Amount(span, units.LENGTH) if span else None

    def _hardware_faults(self) -> Iterator[Fault]:
        span, travel, capacity = self.sensor.span, self.vessel.travel, self.valve.capacity
        if span and not travel:
            yield Fault("sensor.span", "needs vessel.lowest_level and vessel.highest_level")
        elif span and travel and travel > span * (1 + 1e-9):
            yield Fault(
                "sensor.span", "is less than the height between the limits; it must cover it"
            )
        if capacity and capacity * (1 + 1e-9) < (self.inflow.maximum or 0.0):
            yield Fault("valve.capacity", "is below inflow.maximum, so the vessel would overflow")
        if self.valve.scale == "square root" and not (self.inflow.minimum or self.inflow.record):
            yield Fault("inflow.minimum", f"must be above zero, since {_NO_FINITE_GAIN}")

    def _inner_faults(self) -> Iterator[Fault]:
        if (inner := self.inner) is None:
            return
        if not self.valve.capacity:
            yield Fault("valve.capacity", "missing; the inner loop's gain needs the flow wide open")
        if self.valve.scale != "linear":
            problem = "[inner] takes a linear flow signal; leave out one or the other"
            yield Fault("valve.scale", problem)
        if inner.stream != "outflow":
            yield Fault("inner.stream", "a surge vessel controls its outflow; leave this out")
        if not inner.controller.has_reset:
            problem = "missing; without reset the outflow would not reach its set point"
            yield Fault("inner.controller.reset_time", problem)
        if inner.sensor.span.dimension is not units.VOLUME_FLOW:
            yield Fault("inner.sensor.span", 'must be a flow of liquid by volume, as in "60 m3/h"')
        elif inner.sensor.span.value * (1 + 1e-9) < (self.inflow.maximum or 0.0):
            problem = "is below inflow.maximum, so the vessel would overflow"
            yield Fault("inner.sensor.span", problem)

    def _cascade(self) -> Duty | None:
        """The level loop at a gain of 1 on 1 m³, for judging and mending its inner loop."""
        if (inner := self.inner) is None:
            return None
        valve = self.valve.transfer() * (self.valve.capacity or 0.0)
        meter = Meter(inner.sensor.transfer() / inner.sensor.span.value)
        point = Point(Plant(valve, integrator(), Transfer()))
        point = point.under(Cascade(inner.controller.transfer(), valve, meter))
        step = self.inflow.largest_step or 0.0
        load = Load(step, "inflow", units.VOLUME_FLOW, "level", units.PERCENT, 0.5, 1.0)
        terms = Transfer(), 1.0, 0.0, {self.tag: point}, self.require.requirement, load
        return Duty(*terms, typed=self.controller, inner_typed=inner.controller)

    def _flow_loop(self) -> RealFlowLoop | None:
        if not (self.inner and (duty := self._cascade()) and duty.inner):
            return None
        controller, sensor = self.inner.controller, self.inner.sensor
        parts = Secondary(
            controller.transfer(), controller.scan_time, sensor.transfer(), sensor.span.value
        )
        return RealFlowLoop(parts, duty.inner.loops()[self.tag], self.controller.own_lags())

    def _flow_per_demand(self) -> Linear:
        if not (self.inner and (duty := self._cascade())):
            return self.valve.transfer()
        return duty.points[self.tag].plant.valve / self.inner.sensor.span.value

    def assumptions(self) -> tuple[str, ...]:
        return *super().assumptions(), *self._hardware_notes(), *self._flow_notes()

    def _hardware_notes(self) -> Iterator[str]:
        vessel, gain = self.vessel, self.controller.proportional_gain
        if vessel.diameter and not vessel.given("shape"):
            yield "The vessel is taken to be a vertical cylinder."
        elif not vessel.sized:
            yield "The vessel's surface area is taken to be the same at every level."
        if not self.sensor.span:
            span = (
                f", {with_unit(vessel.travel, units.LENGTH, self.units)}" if vessel.travel else ""
            )
            yield f"The sensor's span is taken to run from one level limit to the other{span}."
        if self.inner:
            yield "The valve is taken to be linear as installed, and the flow loop not to wind up."
        elif not self.valve.given("scale"):
            yield "The outflow is taken to be linear in the controller's output."
        if self.controller.has_reset or not gain:
            yield "With reset, the set point is taken to be where the vessel is half full."
        else:
            bias = number(100 * self._sizing().plant.bias, "%", 3)
            yield f"The controller's bias, its output with the level midway, is taken as {bias}."

    def _flow_notes(self) -> Iterator[str]:
        plant, inflow = self._sizing().plant, self.inflow
        capacity, least, most = (
            with_unit(flow, units.VOLUME_FLOW, self.units)
            for flow in (plant.capacity, *plant.flows)
        )
        if not self.valve.capacity:
            yield f"Full controller output is taken to give the maximum inflow, {capacity}."
        if not inflow.maximum:
            yield f"The greatest inflow is taken as {most}."
        if self._range_counts() and not inflow.given("minimum"):
            yield f"The least inflow is taken as {least}."

    def warnings(self) -> tuple[str, ...]:
        idle = (f"{key} counts for nothing, as {why}." for key, why in self._idle_keys())
        return *super().warnings(), *idle, *cycling.idle_limit(self.require, self.valve)

    def _idle_keys(self) -> Iterator[tuple[str, str]]:
        controller, vessel = self.controller, self.vessel
        if not (vessel.sized or self.sensor.span or controller.in_engineering_units):
            for key in vessel.given("lowest_level", "highest_level"):
                yield f"vessel.{key}", "the volume is that between the limits, and no span is given"
        if not self._range_counts():
            for key in self.inflow.given("minimum", *(["maximum"] if self.valve.capacity else [])):
                yield f"inflow.{key}", "only the record is replayed; give largest_step as well"

    def _range_counts(self) -> bool:
        inflow = self.inflow
        return bool(inflow.largest_step or inflow.amplitude or self.valve.scale == "square root")

    def files(self) -> tuple[Path, ...]:
        return *super().files(), *([self.inflow.record] if self.inflow.record else [])

    if TYPE_CHECKING:

        def check(self) -> "SurgeCheck": ...

    def nominal_check(self) -> "SurgeCheck":
        return self._check_with(self._sizing())

    def _check_with(self, sizing: SurgeSizing) -> "SurgeCheck":
        duty, volume = self._cascade(), self.vessel.working_volume
        own = duty and duty.inner
        inner = assess(own.loops(), own.requirement, own.gain) if own else None
        if inner and not inner.margins.stable:  # nothing can be solved for, or simulated
            held = volume or sizing.plant.capacity * _TRIAL_HOLD_UP
            loop = SurgeLoop(sizing.plant, held, self.controller._gain(), self.controller.repeats)
            trial: Trial | None = Trial(loop, sizing.duty, sizing.duty.assess(loop))
        elif volume is None:
            if (trial := sizing.smallest()) is None:
                problem = "no vessel keeps to it over this record, with these margins; ask for less"
                raise InputError([Fault("require.outflow_rate", problem)])
        elif gain := self.controller.proportional_gain:
            loop = SurgeLoop(sizing.plant, volume, gain, self.controller.repeats)
            trial = sizing.duty.trial(loop)
        else:
            trial = sizing.for_vessel(volume)
        assert trial is not None
        limits = *trial.limits, *as_inner(inner.limits if inner else ())
        return SurgeCheck(self, limits, trial, inner=inner, _sizing=sizing)

    def _first_trial(self) -> "SurgeCheck":
        nominal = self.nominal_check()
        return self._typed_in(nominal.trial.loop) if nominal.solved else nominal

    def _search(self, solved: Mend) -> Search["SurgeCheck"]:
        """Over the tolerances, with the values that were `solved` for."""
        fixed: dict[str, object] = {}
        if not self.valve.capacity:
            fixed["valve.capacity"] = float(self._sizing().plant.capacity)
        return search(self.changed(fixed | dict(solved.changes)), _with_sizing, _judged, _EFFORT)

    def _passes(self) -> bool:
        """The search meets the nominal case too, which so need not be simulated apart."""
        whole = self.controller.proportional_gain and not self.valve._friction
        return self._search(Mend()).passed if whole and has_tolerances(self) else super()._passes()

    def _typed_in(self, loop: SurgeLoop) -> "SurgeCheck":
        """The nominal check with what was left out taken from `loop`, rounded as it is printed."""
        terms = Terms(self.vessel, self.controller, self.units)
        typed = terms.settings(loop) if self.vessel.working_volume else terms.design(loop)
        return replace(self.changed(typed.changes).nominal_check(), study=self, _typed=typed)

    def _sizing(self) -> SurgeSizing:
        inflow, history = self.inflow, self.inflow.history()
        span, travel = self.sensor.span, self.vessel.travel
        least, most = self._recorded_flows(history) if history else (inflow.minimum, inflow.maximum)
        assert most is not None
        step = min(inflow.largest_step or 0.0, most - least)
        # Settings are in percent of the capacity, which must not move with a tolerance.
        capacity = self.valve.capacity or (most.high if isinstance(most, Toleranced) else most)
        plant = SurgePlant(
            fills=self.vessel.fills(),
            share_of_span=travel / span if span and travel else 1.0,
            capacity=self.inner.sensor.span.value if self.inner else capacity,
            wide_open=capacity if self.inner else math.inf,
            square_root=self.valve.scale == "square root",
            dynamics=self._flow_per_demand() * self.controller.own_lags(),
            limit_stops=self.vessel.limit_stops,
            flows=(least, most),
            travel=travel,
            usual_flow=history.mean if history and not step else None,
            valve=self.valve._drive(),
            flow_loop=self._flow_loop(),
        )
        cycle = (inflow.amplitude, inflow.period) if inflow.amplitude and inflow.period else None
        require, whole = self.require, plant.span[0]
        standing = require._distance("cycle", whole) / whole if require.cycle else None
        duty = SurgeDuty(step, cycle, history, require.requirement, require.outflow_rate, standing)
        return SurgeSizing(plant, duty)

    def _recorded_flows(self, history: History) -> tuple[float, float]:
        """The range of flow: as stated, or else the record's, widened to hold the step or cycle."""
        inflow, lowest, highest = self.inflow, float(history.flow.min()), float(history.flow.max())
        swing = max(inflow.largest_step or 0.0, 2 * (inflow.amplitude or 0.0))
        least = inflow.minimum if inflow.given("minimum") else lowest
        most = inflow.maximum or max(highest, least + swing)
        passed = {
            "valve.capacity" if self.valve.capacity else "inflow.maximum": self.valve.capacity
            or most
        }
        passed |= {"inner.sensor.span": self.inner.sensor.span.value} if self.inner else {}
        key = min(passed, key=passed.__getitem__)
        if history.share_above(passed[key]) > _BRIEFLY:
            recorded = with_unit(highest, units.VOLUME_FLOW, self.units)
            problem = f"the record runs above it, up to {recorded}, so the vessel could overflow"
            raise InputError([Fault(key, f"{problem}; raise it, or check the record's unit")])
        if self.valve.scale == "linear":
            # A quiet record does not show how low the flow may be when the stated step comes.
            return (
                inflow.minimum if inflow.largest_step else max(min(least, most - swing), 0),
                most,
            )
        if not (least := inflow.minimum or min(lowest, max(most - swing, _LEAST_SHARE * most))):
            problem = f"the record falls to zero, and {_NO_FINITE_GAIN}; give the least usual flow"
            raise InputError([Fault("inflow.minimum", problem)])
        return least, most

    def _trial_warnings(self, trial: Trial) -> Iterator[str]:
        plant = trial.loop.plant
        if jump := self.valve.stick_slip:
            flow = with_unit(
                jump * plant.flow_slope(plant.flows[1]), units.VOLUME_FLOW, self.units, 3
            )
            yield (
                f"Each slip of the valve moves the outflow by {flow} at once. The outflow rate "
                "leaves those jumps out."
            )
        if trial.cycle:  # the trial has simulated any saturation, so its own figures hold
            yield from (each for each in trial.cycle.warnings if "amplifies" in each)
        if plant.square_root:
            ratio = number(plant.flows[1] / plant.flows[0], digits=3)
            yield (
                f"On the square-root scale the loop's gain is {ratio} times higher at the least "
                "flow than at the greatest, so the outflow changes fastest there."
            )
        steps = (each for name, each in trial.upsets.items() if name != RECORD)
        saturates = any(each.outflow.max() >= plant.most_flow * (1 - 1e-9) for each in steps)
        if saturates and trial.loop.reset_rate and self.valve.capacity:
            capacity = with_unit(plant.most_flow, units.VOLUME_FLOW, self.units)
            metered = plant.most_flow < self.valve.capacity
            stop = "the inner sensor's span" if self.inner and metered else "the valve's capacity"
            yield (
                f"After a step to the maximum inflow the outflow overshoots to {stop} "
                f"of {capacity}, so the level comes back more slowly."
            )


@dataclass(frozen=True)
class SurgeCheck(Check):
    """The outcome of a `SurgeStudy`.

    Attributes
    ----------
    trial : Trial
        The vessel and settings that were given or solved for (`loop`), and how they fared.
    inner : Assessment or None
        The margins of a cascade's inner loop.
    """

    study: SurgeStudy
    trial: Trial
    inner: Assessment | None = field(default=None, kw_only=True)
    _sizing: SurgeSizing = field(kw_only=True, repr=False)
    #: With tolerances, the solved values that were searched, as they are printed.
    _typed: Mend | None = field(default=None, kw_only=True, repr=False)
    #: With tolerances, the advice that suits the critical cases.
    _throughout: _Advice | None = field(default=None, kw_only=True, repr=False)

    @cached_property
    def rules(self) -> AveragingControl | None:
        """Ziegler's settings for the trial's volume; None if no largest step was given."""
        loop, step = self.trial.loop, self.trial.duty.step
        least, most = loop.plant.flows
        found = averaging_control(loop.volume, most, step, least) if step else None
        return found and found.in_units(self.study.units)

    @cached_property
    def volumes(self) -> SurgeVolume | None:
        """Ziegler's least volumes; None without both a largest step and an outflow rate."""
        duty, (least, most) = self.trial.duty, self.trial.loop.plant.flows
        found = surge_volume(most, duty.step, duty.rate, least) if duty.step and duty.rate else None
        return found and found.in_units(self.study.units)

    @property
    def limit_cycle(self) -> LimitCycle | None:
        """The oscillation that valve friction keeps up; None if there is none."""
        found = self.trial.limit_cycle
        return found and found.in_units(self.study.units)

    def simulate(
        self,
        time: inputs.Times,
        inflow: inputs.History | None = None,
        *,
        load: inputs.History | None = None,
        setpoint: inputs.History | None = None,
    ) -> SurgeResponse:
        """The trial's vessel and settings under any inflow or set point, starting in balance.

        Parameters
        ----------
        time : array_like, or one time
            Rising times in s, as a pint quantity, as text with units, or as dates or durations. Two
            rows at one time make a step there. One time is the length of the run.
        inflow : array_like, one flow, Step, Ramp, Sine or Recorded, optional
            The flow in m³/s, or with units, that holds from each time until the next. Anything but
            a history is a change from the middle of the range of flow.
        load : optional
            Another name for `inflow`, as in the other kinds of study.
        setpoint : optional
            The same for the set point, in percent of span or as a level. Only its changes count.

        Returns
        -------
        SurgeResponse
            The level and the outflow against time.
        """
        flows = one_load(load, inflow)
        return self.trial.loop.simulate(time, flows, setpoint, whole=True).in_units(
            self.study.units
        )

    @property
    def solved(self) -> tuple[str, ...]:
        volume = () if self.study.vessel.working_volume else ("vessel.volume",)
        settings = ("controller.gain", "controller.reset_time")
        return volume + (() if self.study.controller.proportional_gain else settings)

    def _warnings(self) -> Iterator[str]:
        cases = [self, self.spread.worst] if self.spread else [self]
        yield from range_warnings(response_files(self.study), (c.trial.assessment for c in cases))
        yield from cascade.inner_range_warnings(
            response_files(self.study), (c.inner for c in cases)
        )
        yield from verdict.ringing(self.trial.assessment)
        yield from self.study._trial_warnings(self.trial)
        yield from cascade.inner_warnings(self.inner, self._speed_ratio) if self.inner else ()
        yield from cycling.warnings(self.limit_cycle, self.limits, self.study.units)
        yield from history.warnings if (history := self.trial.duty.history) else ()

    @cached_property
    def _speed_ratio(self) -> float | None:
        return cascade.speed_ratio(self.inner, self.trial.assessment) if self.inner else None

    def _implied_limits(self) -> dict[str, str]:
        plant = self.trial.loop.plant
        room, span = plant.span[0] * plant.share_of_span / 2, plant.span[0]
        return cycling.implied_limit(self.study.require, self.trial.limit_cycle, room, span)

    def _search(self) -> Search["SurgeCheck"]:
        return self.study._search(self._typed or Mend())

    def _cases(self, found: Search["SurgeCheck"]) -> tuple[Trial, ...]:
        return self.trial, *(each.trial for each in found.critical())

    def _solved_again(self, found: Search["SurgeCheck"]) -> "SurgeCheck | None":
        if not self.solved or self._inner_advice(found.critical()):
            return None
        resize = "vessel.volume" in self.solved
        loop = balanced(self._cases(found), self.trial.loop, resize=resize)
        return self.study._typed_in(loop) if loop else None

    def _worst_case(self, found: Search["SurgeCheck"]) -> "SurgeCheck":
        return found.critical()[0]

    def _with_spread(self, found: Search["SurgeCheck"]) -> Self:
        check = super()._with_spread(found)
        family = (loop for each in found.cases for loop in each.trial.assessment.loops.values())
        spread = replace(cast(Spread[Self], check.spread), family=tuple(family))
        advice = check._inner_advice(found.critical()) or check._advice_for(self._cases(found))
        return replace(check, spread=spread, _throughout=advice)

    def _advised(self) -> Self:
        return replace(self, spread=replace(cast(Spread[Self], self.spread), advice=self._advice()))

    def _advice_for(self, cases: tuple[Trial, ...]) -> SurgeAdvice:
        study = self.study
        terms = Terms(study.vessel, study.controller, study.units)
        return SurgeAdvice(study, terms, self._sizing, cases, self.passed, study.valve, self._typed)

    def _inner_advice(self, cases: Sequence["SurgeCheck"]) -> cascade.InnerAdvice | None:
        """The advice, if the inner loop fails in any of these cases."""
        study, nominal = self.study, self.study._cascade()
        if not (nominal and any(each.inner and each.inner.unmet for each in cases)):
            return None
        duties = [duty for each in cases if (duty := each.study._cascade())]
        terms = nominal, Family(duties, duties), self.trial.assessment
        return cascade.InnerAdvice(study, study.controller, None, *terms, passed=False, span=None)

    @cached_property
    def _adviser(self) -> _Advice:
        return self._throughout or self._inner_advice([self]) or self._advice_for((self.trial,))

    @property
    def _edge(self) -> Mend | None:
        """The gentlest settings or the smallest vessel; None while an inner loop fails."""
        return self._adviser.edge if isinstance(self._adviser, SurgeAdvice) else None

    def _mend(self) -> Mend | None:
        return self._adviser.mend

    def _advice(self) -> str:
        return self._adviser.text()

    def _reason(self) -> str:
        if (inner := self.inner) is None:
            return self._level_reason()
        said = sentence(cascade.about("inner", inner, *verdict.clauses(inner, {})))
        if not inner.margins.stable:
            return said
        return f"{said} {self._level_reason()}" if inner.unmet else f"{self._level_reason()} {said}"

    def _level_reason(self) -> str:
        trial = self.trial
        if trial.assessment.unmet:
            return sentence(self._opening() + verdict.clauses(trial.assessment, {})[0])
        limits = {each.name: each for each in trial.limits}
        level, rate = limits["level_limits"], limits.get("outflow_rate")
        test, held = self._upsets(), "the level stays within its limits"
        if (reached := trial.limit_reached) is not None:
            test = test if not trial.cycles and not trial.duty.history else self._upset(level.where)
            held = f"the level reaches a limit after {duration(reached)}"
            held = held if reached else "the level is past a limit even before the flow changes"
        elif not level.met:
            test, held = self._upset(level.where), "the level swings past its limits"
        fastest = f"the outflow changes at up to {self._shown(trial.outflow_rate, units.FLOW_RAMP)}"
        if rate:
            allowed, source = rate.text(rate.bound, self.study.units), self._upset(rate.where)
            fastest += "" if source == test else f" {source}"
            fastest += f" (limit {allowed})" if rate.met else f", above the limit of {allowed}"
        found = sentence(f"{self._opening()}{test} {held}, and {fastest}")
        if not trial.loop.plant.valve.friction:
            return found
        cycles = cycling.clause(limits.get("cycle"), self.limit_cycle, self.study.units)
        return f"{found} {sentence(cycles)}" if cycles else found

    def _upsets(self) -> str:
        places = [*self.trial.upsets, *("the cycle" for _ in self.trial.cycles)]
        return listed([*dict.fromkeys(map(self._upset, places))])

    def _upset(self, where: str) -> str:
        if where.startswith("the step"):
            return f"after a step of {self._shown(self.trial.duty.step, units.VOLUME_FLOW)}"
        return f"over {where}" if where == RECORD else f"in {where}"

    def _opening(self) -> str:
        if not self.solved:
            return ""
        loop = self.trial.loop
        control = "reset" if loop.reset_rate else "proportional control"
        if "vessel.volume" not in self.solved:
            return f"at the best settings, with {control}, "
        if not (self.passed and (least := self._edge)):
            volume = self._shown(loop.volume, units.VOLUME)
            suits = self.passed or not isinstance(self._adviser, SurgeAdvice)
            tried = "" if suits else "no vessel was found to pass; "
            return f"{tried}with {control} and the last vessel tried, of {volume}, "
        volume = str(least.changes["vessel.volume"])
        if self.spread:
            return f"with {control} and the {volume} that the tolerances need, "
        return f"with {control} it needs {volume} between the level limits: "

    def _shown(self, value: float | units.Quantity, dimension: units.Dimension) -> str:
        return with_unit(value, dimension, self.study.units)

    def _tables(self) -> tuple[Table, ...]:
        system, trial = self.study.units, self.trial
        inner = (cascade.inner_table(self.inner, self._speed_ratio),) if self.inner else ()
        if self.inner and not self.inner.margins.stable:
            return inner
        volumes = self.volumes.tables(system) if self.volumes else ()
        volume = self._shown(trial.loop.volume, units.VOLUME)
        header = ("setting", "gain", "band", "reset time", "peak outflow rate", "overpeak")
        settings = Table(f"Settings for {volume}, in percent of span", tuple(self._rows()), header)
        lagging = time_constants(trial.loop.plant.dynamics)
        shown = lagging or trial.assessment.requirement.limits()
        fastest, swing = trial.worst_cycle, trial.duty.cycle
        cycle = (self._cycle_table(fastest, swing[1]),) if fastest and swing else ()
        worst = (self._response_table(),) if trial.responses else ()
        return (
            *volumes,
            settings,
            *worst,
            *cycle,
            *(self.limit_cycle.tables(system) if self.limit_cycle else ()),
            *(trial.assessment.margins.tables() if shown else ()),
            *inner,
        )

    def _rows(self) -> Iterator[tuple[str, ...]]:
        trial = self.trial
        entries = {"as checked": (trial.loop, trial.outflow_rate, trial.overpeak)}
        for name, setting in self.rules.settings().items() if self.rules else ():
            loop = SurgeLoop.tuned(
                trial.loop.plant,
                trial.loop.volume,
                setting.gain.magnitude,
                setting.reset_rate.magnitude,
            )
            entries[f"{name}, by formula"] = loop, setting.outflow_rate.magnitude, setting.overpeak
        for name, (loop, rate, overpeak) in entries.items():
            reset = duration(1 / loop.reset_rate, 4) if loop.reset_rate else "none"
            rate_text = self._shown(rate, units.FLOW_RAMP)
            band = number(100 / loop.gain, "%")
            yield name, number(loop.gain), band, reset, rate_text, number(100 * overpeak, "%", 3)

    def _response_table(self) -> Table:
        trial = self.trial
        rows = (
            level_row(*trial.level_range or ()),
            ("time at the limits", duration(trial.time_at_limits)),
        )
        names = ["the record"] * bool(trial.duty.history) + ["the steps"] * bool(trial.duty.step)
        return Table(f"Over {listed(names)}", rows)

    def _cycle_table(self, cycle: Cycling, period: float) -> Table:
        rows = (
            ("outflow swing", "±" + self._shown(cycle.outflow_swing, units.VOLUME_FLOW)),
            ("volume swing", "±" + number(100 * cycle.volume_swing, "% of the working volume", 3)),
        )
        mean = self._shown(cycle.mean, units.VOLUME_FLOW)
        return Table(f"Cycle of {duration(period)}, about a mean flow of {mean}", rows)

    def _main_figures(self) -> dict[str, Any]:
        rate = {"outflow_rate_m3_s2": self.trial.outflow_rate}
        return margin_figures(self.trial.assessment.margins) | rate

    def _figures(self) -> dict[str, Any]:
        trial, loop = self.trial, self.trial.loop
        volumes = self.volumes and {
            name: getattr(self.volumes, name).magnitude
            for name in ("proportional", "reset", "ideal")
        }
        return loop_figures(trial.assessment, trial.limits, trial.assessment.bands) | {
            "inner": inner_figures(self.inner, self._speed_ratio) if self.inner else None,
            "minimum_volume_m3": volumes,
            "volume_m3": loop.volume,
            "gain": loop.gain,
            "reset_time_s": 1 / loop.reset_rate if loop.reset_rate else math.inf,
            "outflow_rate_m3_s2": trial.outflow_rate,
            "overpeak": trial.overpeak,
            "level_range": trial.level_range,
            "time_at_limits_s": trial.time_at_limits,
            "limit_reached_s": trial.limit_reached,
            "limit_cycle": self.limit_cycle and self.limit_cycle.figures(),
            "cycle_outflow_m3_s": max((x.outflow_swing for x in trial.cycles), default=None),
        }


def _with_sizing(variant: SurgeStudy) -> tuple[SurgeStudy, SurgeSizing]:
    return variant, variant._sizing()


def _judged(variants: Sequence[tuple[SurgeStudy, SurgeSizing]]) -> list[tuple[SurgeCheck, Judged]]:
    return [(check, Judged(check.limits)) for check in _checks_of(variants)]


def _checks_of(variants: Sequence[tuple[SurgeStudy, SurgeSizing]]) -> list[SurgeCheck]:
    """The nominal checks of variants, which all have a vessel and settings, at array speed."""
    if variants[0][0].inner:  # each has an inner loop to be judged first
        return [study._check_with(sizing) for study, sizing in variants]
    wanted = []
    for study, sizing in variants:
        volume, gain = study.vessel.working_volume, study.controller.proportional_gain
        assert volume
        assert gain
        wanted.append(
            (sizing.duty, SurgeLoop(sizing.plant, volume, gain, study.controller.repeats))
        )
    return [
        SurgeCheck(study, trial.limits, trial, _sizing=sizing)
        for (study, sizing), trial in zip(variants, trials(wanted), strict=True)
    ]
