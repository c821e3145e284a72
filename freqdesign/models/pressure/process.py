"""The volume of a pressure loop, and its three pressures at each load."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import StrictBool

from freqdesign import units
from freqdesign.errors import Fault
from freqdesign.formatting import listed, number
from freqdesign.lockstep import as_float, one_by_one
from freqdesign.models.operating_point import TEN_LOADS, Loads, load_name
from freqdesign.models.valves.installation import PressureCurve
from freqdesign.schema.amounts import AnyFlow
from freqdesign.schema.arguments import finite
from freqdesign.schema.fields import Length, measured
from freqdesign.schema.keys import Listed, Measured, described
from freqdesign.schema.spec import Spec

_Pressure = Annotated[float, measured(units.PRESSURE, at_least=0)]
_Pressures = Annotated[tuple[float, ...], measured(units.PRESSURE, at_least=0, many=True)]
_TableLoads = Annotated[tuple[float, ...], measured(units.PERCENT, at_least=0, many=True)]
_KEYS = ("supply_pressure", "pressure", "downstream_pressure")
_FAR_KEYS = ("supply_pressure", "downstream_pressure")


class Pressures(NamedTuple):
    """Absolute pressures in Pa, in the direction of flow."""

    supply: float
    controlled: float
    downstream: float


class PressureProcess(Spec):
    """A volume between two valves. In reducing service the inlet valve is the control valve.

    A pressure is constant, or moves with the square of the load to its value at full load, or is
    a list with one value for each of `table_loads`, joined by straight lines.

    With `own_flow_droop`, this loop's own flow moves the supply and downstream pressures. Their
    lists are then joined by a smooth curve, since its slope counts.

    References
    ----------
    C. B. Schuder, *The Dynamics of Level and Pressure Control*, part II.

    Examples
    --------
    >>> process = PressureProcess(full_load="2 kg/s", pressure="6 bara", supply_pressure="30 bara",
    ...                           supply_pressure_at_full_load="26 bara", downstream_pressure=1e5)
    >>> process.pressures(0.5)
    Pressures(supply=2900000.0, controlled=600000.0, downstream=100000.0)
    """

    service: Literal["reducing", "back-pressure"] = described(
        "Whether the control valve is on the inlet or the outlet", default="reducing"
    )
    volume: Measured[Annotated[float, measured(units.GAS_VOLUME, at_least=0)] | None] = described(
        "The gas volume, which may be 0; left out, it is solved for", default=None
    )
    full_load: Measured[AnyFlow] = described("The flow at 100 % load", example="5 lb/s")
    loads: Listed[Loads] = described("The loads that are checked", default=TEN_LOADS)
    pressure: Listed[_Pressures] = described("The controlled pressure", example="85 psig")
    supply_pressure: Listed[_Pressures] = described("The pressure upstream", example="500 psig")
    downstream_pressure: Listed[_Pressures] = described(
        "The pressure that the flow finally leaves to, beyond the controlled one", example="0 psig"
    )
    pressure_at_full_load: Measured[_Pressure | None] = described(
        "The controlled pressure at full load, by a square law", default=None
    )
    supply_pressure_at_full_load: Measured[_Pressure | None] = described(
        "The supply pressure at full load, by a square law", default=None
    )
    downstream_pressure_at_full_load: Measured[_Pressure | None] = described(
        "The downstream pressure at full load, by a square law", default=None
    )
    table_loads: Listed[_TableLoads] = described(
        "The loads, from 0 % to 100 % or more, of pressures given as lists", default=()
    )
    own_flow_droop: StrictBool = described(
        "Whether this loop's own flow is what lowers the supply and raises the downstream pressure",
        default=False,
    )
    self_regulation: StrictBool = described(
        "Whether the pressure's own effect on the flows is counted", default=True
    )
    pipe_length: Measured[Length | None] = described(
        "The length of the volume, to check that it may be lumped", default=None
    )

    def faults(self) -> Iterator[Fault]:
        if not self.loads:
            yield Fault("loads", 'is empty; list at least one load, such as "50 %"')
        else:
            yield from [*self._table_faults()] or [*self._droop_faults()] or self._order_faults()
        if self.volume == 0 and not self.self_regulation:
            yield Fault("self_regulation", "is all that a zero volume has; leave this key out")

    def _table_faults(self) -> Iterator[Fault]:
        count, top = len(self.table_loads), self.highest_load
        for key in _KEYS:
            values = getattr(self, key)
            if len(values) not in (1, count or 1):
                counts = f"has {len(values)} values and table_loads has {count}"
                yield Fault(key, f"{counts}; give one pressure, or one for each of table_loads")
            elif len(values) > 1:
                yield from self._refuses(f"{key}_at_full_load", reason=f"{key} is a table")
        for row, (before, after) in enumerate(pairwise(self.table_loads), start=2):
            if after <= before:
                problem = f"row {row} is not above the row before; list them rising"
                yield Fault("table_loads", problem)
        if count and (self.table_loads[0] > 0 or self.table_loads[-1] < top):
            yield Fault("table_loads", f"must run from 0 % to {number(100 * top, '%')} or more")

    def _droop_faults(self) -> Iterator[Fault]:
        for key in _FAR_KEYS if self.own_flow_droop else ():
            values = self._values(key)
            if list(values) != sorted(values, reverse=key == "supply_pressure"):
                way = "rises" if key == "supply_pressure" else "falls"
                problem = f"{way} with the load, which this loop's own flow cannot cause"
                yield Fault(key, f"{problem}; mend it, or leave out own_flow_droop")

    def _order_faults(self) -> Iterator[Fault]:
        if self._plainly_ordered():
            return
        between = np.linspace(0, self.highest_load, 21)[::-1]
        for load in (*sorted(self.loads), *between.tolist(), *self.table_loads):
            if load <= self.highest_load and (fault := self.order_fault(load)):
                yield fault
                return

    def _plainly_ordered(self) -> bool:
        """Pressures that follow the load's square are in order throughout, if so at both ends."""
        if self.table_loads or self.own_flow_droop:
            return False
        ends = map(self.pressures, (0.0, self.highest_load))
        return all(supply > controlled > downstream for supply, controlled, downstream in ends)

    def order_fault(self, load: float) -> Fault | None:
        """The fault, if the controlled pressure is not between the other two at a `load`."""
        supply, controlled, downstream = self.pressures(load)
        # With no flow, the pressures across a fixed restriction may be equal.
        if supply > controlled > downstream or (load == 0 and supply >= controlled >= downstream):
            return None
        side, key = ("below", _KEYS[0]) if controlled >= supply else ("above", _KEYS[2])
        both = " and ".join(
            f"{number(*units.in_system(each, units.PRESSURE, 'si'))} "
            f"({number(*units.in_system(each, units.PRESSURE, 'us'))})"
            for each in (controlled, supply if side == "below" else downstream)
        )
        return Fault("pressure", f"must be {side} {key}, but at {load_name(load)} they are {both}")

    def assumptions(self) -> tuple[str, ...]:
        notes = []
        if not self.given("service"):
            notes.append(
                'The service is taken as "reducing", with the control valve on the inlet. If it '
                'is on the outlet, set process.service = "back-pressure".'
            )
        if not self.given("loads"):
            notes.append(
                "The verdict covers loads of 5, 15 … 95 %; set process.loads to check others."
            )
        if not self.own_flow_droop and (moving := self._moving(*_FAR_KEYS)):
            notes.append(
                f"The {listed(moving).replace('_', ' ')} {'move' if moving[1:] else 'moves'} with "
                "the load but, as in Schuder's method, not with the valve's own movements. If "
                "this loop's flow is the cause, set process.own_flow_droop = true."
            )
        if self._moving("pressure"):
            notes.append("The controlled pressure at each load is taken as that load's set point.")
        return tuple(notes)

    def warnings(self) -> tuple[str, ...]:
        idle = []
        if self.table_loads and all(len(getattr(self, key)) == 1 for key in _KEYS):
            idle.append("process.table_loads is not used, as no pressure is given as a list.")
        if self.own_flow_droop and not self._moving(*_FAR_KEYS):
            idle.append(
                "process.own_flow_droop is not used, as neither the supply nor the downstream "
                "pressure moves with the load. Give supply_pressure_at_full_load, or a table."
            )
        return tuple(idle)

    def _moving(self, *keys: str) -> list[str]:
        """Those of the pressures that change with the load."""
        return [key for key in keys if len({*self._values(key)}) > 1]

    def _values(self, key: str) -> tuple[float, ...]:
        """A pressure's stated values, by rising load."""
        values, at_full_load = getattr(self, key), getattr(self, f"{key}_at_full_load")
        return tuple(values) if at_full_load is None else (values[0], at_full_load)

    def _own_curve(self, key: str, full_flow: float) -> PressureCurve:
        """A pressure against this loop's flow, where 100 % load is `full_flow`."""
        values = self._values(key)
        loads = self.table_loads if len(getattr(self, key)) > 1 else (0.0, 1.0)[: len(values)]
        return PressureCurve(tuple(load * full_flow for load in loads), values)

    @property
    def highest_load(self) -> float:
        """Full load, or the highest load that is checked if that is more."""
        return max(1.0, *self.loads)

    def pressures(self, load: float) -> Pressures:
        """The three absolute pressures in Pa at a `load`, which is a fraction of full load."""
        load = finite(load, "load")
        return Pressures(*(self._at(key, load) for key in _KEYS))

    def _at(self, key: str, load: float) -> float:
        values, at_full_load = getattr(self, key), getattr(self, f"{key}_at_full_load")
        if self.own_flow_droop and key in _FAR_KEYS:
            return self._own_curve(key, 1.0).at(load).value
        if len(values) > 1:
            return _interpolated(load, self.table_loads, values)
        change = 0.0 if at_full_load is None else at_full_load - values[0]
        return as_float(values[0] + change * load**2)


@one_by_one
def _interpolated(load: float, loads: tuple[float, ...], values: tuple[float, ...]) -> float:
    return float(np.interp(load, loads, values))


def far_pressures(
    process: PressureProcess, pressures: Pressures, full_flow: float
) -> tuple[PressureCurve, PressureCurve]:
    """The supply and downstream pressures against the loop's flow, about a load's `pressures`."""
    if not process.own_flow_droop:
        supply, _, downstream = pressures
        return PressureCurve((0.0,), (supply,)), PressureCurve((0.0,), (downstream,))
    supply_key, downstream_key = _FAR_KEYS
    return process._own_curve(supply_key, full_flow), process._own_curve(downstream_key, full_flow)
