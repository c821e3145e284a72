"""The `surge` study: least volumes, or the best settings for a vessel, or a verdict on settings."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field

from freqdesign import units
from freqdesign.analysis.requirement import Requirement
from freqdesign.design.averaging import averaging_control, reset_pays, surge_volume
from freqdesign.design.surge_simulation import SurgePlant
from freqdesign.design.surge_trial import SurgeLoop
from freqdesign.design.surge_verdict import RATE_TOLERANCE, Trial, assess_surge, try_out
from freqdesign.design.wording import figure
from freqdesign.display import number
from freqdesign.errors import Fault
from freqdesign.models import Actuator, Controller
from freqdesign.models.averaging_hardware import Inflow, Outflow, SurgeSensor, SurgeVessel
from freqdesign.models.fields import measured
from freqdesign.studies.require import Require
from freqdesign.studies.study import Study
from freqdesign.studies.surge_check import SurgeCheck


class SurgeRequire(Require):
    """How gently the outflow must change, and any margins that the level loop must have."""

    outflow_rate: Annotated[float, measured(units.FLOW_RAMP, above=0)] | None = Field(
        None, description="The fastest that the outflow may change", examples=["5 gpm/min"]
    )

    def assumptions(self) -> tuple[str, ...]:
        return ()


class SurgeStudy(Study):
    """Averaging level control. The settings, and the vessel too, are solved for if left out."""

    kind: Literal["surge"] = Field("surge", description="The kind of study")
    inflow: Inflow = Field(description="The inflow")
    vessel: SurgeVessel = Field(
        default_factory=SurgeVessel, description="The vessel and its limits"
    )
    sensor: SurgeSensor = Field(default_factory=SurgeSensor, description="The level sensor")
    valve: Outflow = Field(default_factory=Outflow, description="The valve or inner flow loop")
    controller: Controller = Field(default_factory=Controller, description="The level controller")
    require: SurgeRequire = Field(default_factory=SurgeRequire, description="What is to be met")

    def faults(self) -> Iterator[Fault]:
        yield from self._hardware_faults()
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

    def _hardware_faults(self) -> Iterator[Fault]:
        span, travel, capacity = self.sensor.span, self.vessel.travel, self.valve.capacity
        if span and not travel:
            yield Fault("sensor.span", "needs vessel.lowest_level and vessel.highest_level")
        elif span and travel and travel > span * (1 + 1e-9):
            yield Fault(
                "sensor.span", "is less than the height between the limits; it must cover it"
            )
        if capacity and capacity * (1 + 1e-9) < self.inflow.maximum:
            yield Fault("valve.capacity", "is below inflow.maximum, so the vessel would overflow")
        if self.valve.scale == "square root" and not self.inflow.minimum:
            problem = "must be above zero, since a square-root scale has no finite gain at no flow"
            yield Fault("inflow.minimum", problem)

    def assumptions(self) -> tuple[str, ...]:
        notes = list(super().assumptions())
        if not self.sensor.span:
            notes.append("The sensor's span is taken to run from one level limit to the other.")
        if not self.valve.capacity:
            notes.append("Full controller output is taken to give the maximum inflow.")
        return tuple(notes)

    def check(self) -> SurgeCheck:
        inflow, rate = self.inflow, self.require.outflow_rate
        volumes = surge_volume(inflow.maximum, inflow.largest_step, rate) if rate else None
        reset = reset_pays(inflow.maximum, inflow.largest_step)
        if volume := self.vessel.working_volume:
            trial = self._given(volume) or self._best(volume, reset=reset)
        else:
            assert volumes is not None
            least = volumes.reset if reset else volumes.proportional
            trial = self._smallest(float(least.magnitude), reset=reset)
        rules = averaging_control(trial.loop.volume, inflow.maximum, inflow.largest_step)
        return SurgeCheck(self, trial.passed, tuple(self._warnings(trial)), trial, rules, volumes)

    def plant(self) -> SurgePlant:
        """The hardware, for simulation."""
        controller, span, travel = self.controller, self.sensor.span, self.vessel.travel
        valve = self.valve
        # In a linear loop the controller's own lags may as well come after it.
        actuator = Actuator(
            lag=valve.lag + controller.lag,
            natural_frequency=valve.natural_frequency,
            damping_ratio=valve.damping_ratio,
            dead_time=valve.dead_time + controller.dead_time + controller.scan_time / 2,
        )
        return SurgePlant(
            fills=self.vessel.fills(),
            share_of_span=travel / span if span and travel else 1.0,
            capacity=self.valve.capacity or self.inflow.maximum,
            square_root=self.valve.scale == "square root",
            actuator=actuator,
            limit_stops=self.vessel.limit_stops,
            flows=(self.inflow.minimum, self.inflow.maximum),
        )

    def _given(self, volume: float) -> Trial | None:
        gain, reset = self.controller.proportional_gain, self.controller.repeats
        return self._trial(SurgeLoop(self.plant(), volume, gain, reset)) if gain else None

    def _best(self, volume: float, *, reset: bool) -> Trial:
        """Proportional control is simpler, so it stays unless reset pays or is needed."""
        first = self._tuned(volume, reset=reset)
        if first.passed:
            return first
        other = self._tuned(volume, reset=not reset)
        return other if other.passed else first

    def _tuned(self, volume: float, *, reset: bool) -> Trial:
        step = self.inflow.largest_step
        rules = averaging_control(volume, self.inflow.maximum, step)
        loop = SurgeLoop.tuned(self.plant(), volume, rules.optimum if reset else rules.proportional)
        adjustable = reset and assess_surge(loop, Requirement()).margins.stable
        return self._trial(loop.filling(step) if adjustable else loop)

    def _smallest(self, volume: float, *, reset: bool) -> Trial:
        """From the volume that would do if nothing lagged, up until the real loop passes."""
        trial = self._tuned(volume, reset=reset)
        for _ in range(10):
            if trial.passed:
                break
            excess = trial.outflow_rate / (self.require.outflow_rate or 1.0)
            volume *= min(excess, 2.0) if excess > 1 + RATE_TOLERANCE else 1.2
            trial = self._tuned(volume, reset=reset)
        return trial

    def _trial(self, loop: SurgeLoop) -> Trial:
        return try_out(loop, self.inflow, self.require.requirement, self.require.outflow_rate)

    def _warnings(self, trial: Trial) -> Iterator[str]:
        inflow, plant = self.inflow, trial.loop.plant
        if trial.cycle:
            yield from trial.cycle.warnings
        if plant.square_root:
            ratio = number(inflow.maximum / inflow.minimum, digits=3)
            yield (
                f"On the square-root scale the loop's gain is {ratio} times higher at the least "
                "flow than at the greatest, so the outflow changes fastest there."
            )
        saturates = trial.steps and trial.steps[0].outflow.max() >= plant.capacity * (1 - 1e-9)
        if saturates and trial.loop.reset_rate and self.valve.capacity:
            capacity = figure(plant.capacity, units.VOLUME_FLOW, self.units)
            yield (
                "After a step to the maximum inflow the outflow overshoots to the valve's "
                f"capacity of {capacity}, so the level comes back more slowly."
            )
