"""What every kind of study says and advises about a cycle that valve friction keeps up."""

from collections.abc import Iterator, Sequence

from freqdesign import units
from freqdesign.analysis.requirement import Requirement
from freqdesign.design.limits import Limit
from freqdesign.design.real_plant.cycle import LimitCycle
from freqdesign.errors import Fault
from freqdesign.formatting import number, rounded
from freqdesign.models.valves.actuator import Actuator
from freqdesign.studies.data_sheet.restated import restated
from freqdesign.studies.mends import Mend, tolerance_text

#: Shares of the friction that would just meet the limit, if the cycle were in proportion to it.
_SHARES = (0.99, 0.95, 0.85, 0.7, 0.5)


def faults(require: Requirement, key: str, variable: units.Dimension) -> Iterator[Fault]:
    """A `deviation` or a `cycle` must be in the units of the variable, or in percent of span."""
    given, wanted = getattr(require, key), dict.fromkeys((variable, units.PERCENT))
    if given and given.dimension not in wanted:
        kinds = " or ".join(f'"{each.example}"' for each in wanted)
        yield Fault(
            f"require.{key}", f"is a {given.dimension.name}; in this study write it as in {kinds}"
        )


def idle_limit(require: Requirement, valve: Actuator) -> Iterator[str]:
    """A limit on the cycle that nothing could break."""
    if require.cycle and not valve.given("dead_band", "stick_slip"):
        yield (
            "require.cycle is met only because the valve is taken to have no friction. Give "
            "valve.dead_band or valve.stick_slip."
        )


def implied_limit(
    require: Requirement, cycle: LimitCycle | None, room: float, span: float
) -> dict[str, str]:
    """A cycle that outgrows its `room` in the `span`, both in SI, fails though no limit is set."""
    if require.cycle or cycle is None or cycle.amplitude.magnitude <= room:
        return {}
    note = "With no require.cycle, a cycle is held to the room in the span and any level limits."
    return {"require.cycle": restated(number(100 * room / span, "%"), note)}


def warnings(
    cycle: LimitCycle | None, limits: Sequence[Limit], system: units.UnitSystem
) -> Iterator[str]:
    """A cycle that is not already a failure."""
    limit = limit_among(limits)
    if cycle and (limit is None or limit.met):
        more = "" if limit else " Give require.cycle to make this a limit."
        yield f"Valve friction keeps the loop cycling for ever, by {cycle.text(system)}.{more}"


def limit_among(limits: Sequence[Limit]) -> Limit | None:
    """The limit on the cycle, if one is required."""
    return next((each for each in limits if each.name == "cycle"), None)


def clause(limit: Limit | None, cycle: LimitCycle | None, system: units.UnitSystem) -> str:
    """Whether a loop with friction cycles, and how any limit on that is met or missed."""
    if cycle is None:
        return "despite the valve's friction, it comes to rest after an upset"
    if limit is None:
        return ""  # the warning says it
    bound = limit.text(limit.bound, system)
    against = f" (limit {bound})" if limit.met else f", above the limit of {bound}"
    return f"valve friction keeps it cycling by {cycle.text(system)}{against}"


def less_friction(valve: Actuator, reserve: float) -> Iterator[Mend]:
    """Ever less dead band and slip jump, from the most that should meet a limit of this reserve."""
    names = {"dead_band": "a dead band", "stick_slip": "a slip jump"}
    for share in _SHARES:
        mend = Mend()
        for key, name in names.items():
            if held := getattr(valve, key):
                percent = rounded(100 * held * reserve * share, up=False, digits=2)
                text = number(percent, "%") + tolerance_text(held)
                mend += Mend({f"valve.{key}": text}, (f"{name} of {text}",))
        yield mend
