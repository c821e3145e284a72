"""A control valve's size and trim, and the valve of a level loop."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise
from typing import Annotated, Any, Literal

from freqdesign import units
from freqdesign.errors import Fault, InputError
from freqdesign.models.valves import flow_coefficient
from freqdesign.models.valves.actuator import Actuator
from freqdesign.models.valves.installation import Choking, Installation, PressureCurve
from freqdesign.models.valves.trim import (
    EqualPercentage,
    Linear,
    QuickOpening,
    StatedSlope,
    TableTrim,
    Trim,
    table_faults,
)
from freqdesign.schema.arguments import finite
from freqdesign.schema.fields import LengthOrZero, PressureDifference, Ratio, VolumeFlow, measured
from freqdesign.schema.keys import Listed, Measured, described

_Column = Annotated[tuple[float, ...], measured(units.RATIO, at_least=0, many=True)]
_COLUMNS = ("fraction", "cv", "kv")
_Flows = Annotated[tuple[float, ...], measured(units.VOLUME_FLOW, at_least=0, many=True)]
_Drops = Annotated[tuple[float, ...], measured(units.PRESSURE_DIFFERENCE, above=0, many=True)]
_Heads = Annotated[tuple[float, ...], measured(units.LENGTH, at_least=0, many=True)]
_Absolute = Annotated[float, measured(units.PRESSURE, above=0)]
_CASES = ("case_flows", "case_pressure_drops")
_PUMP = ("pump_flows", "pump_heads", "line_loss", "static_head")
_CHOKING = ("inlet_pressure", "vapour_pressure", "fl")
_MORE_CHOKING = ("inlet_pressure_at_full_load", "critical_pressure")
_AT_FULL_LOAD = ("pressure_drop_at_full_load", "line_loss", "inlet_pressure_at_full_load")
_GRAVITY = 9.80665
_table_trim = lru_cache(maxsize=64)(TableTrim)


class ControlValve(Actuator):
    """What valves share: a flow coefficient, and a trim that is named or given as a table."""

    cv: Listed[_Column] = described("The wide-open Cv, or one for each travel", default=())
    kv: Listed[_Column] = described("The wide-open Kv, or one for each travel", default=())
    trim: Literal["linear", "equal percentage", "quick opening", "table"] = described(
        "The characteristic; table, if there is a travel", default="linear"
    )
    rangeability: Measured[Annotated[float, measured(units.RATIO, above=1)]] = described(
        "The greatest controllable flow over the least", default=50.0
    )
    travel: Listed[_Column] = described(
        "The travel in each row of a table, to 100 %", default=(), example=[0, 50, 100]
    )
    fraction: Listed[_Column] = described("The share of the capacity at each travel", default=())
    trim_file: str = described(
        "A file with columns of travel and Cv or Kv, instead of the lists", default=""
    )

    @classmethod
    def _implied(cls, values: dict[str, Any]) -> dict[str, Any]:
        return {"trim": "table"} | values if "travel" in values else values

    def faults(self) -> Iterator[Fault]:
        yield from super().faults()
        yield from self._stroke_faults()
        yield from self._one_of("cv", "kv")
        if self.given("trim_file") and not self.given("travel"):
            yield Fault("trim_file", "is read by a study; here, give travel and cv as lists")
            return
        if not self.given("cv", "kv"):
            yield from self._needs("capacity", reason="there is no cv or kv")
        if self.trim == "table":
            yield from self._needs("travel", reason="the trim is a table")
            yield from self._table_faults() if self.travel else ()
            return
        yield from self._refuses("travel", "fraction", reason='only trim = "table" takes it')
        yield from self._size_faults()

    def to_dict(self) -> dict[str, Any]:
        # The file's columns are among the keys, so the copy needs no file.
        return {key: value for key, value in super().to_dict().items() if key != "trim_file"}

    def _table_faults(self) -> Iterator[Fault]:
        name = next(iter(self.given(*_COLUMNS)), None)
        if name is None:
            yield Fault("travel", "needs a list beside it: cv, kv or fraction")
            return
        yield from table_faults(self.travel, getattr(self, name), name)
        if name == "fraction":
            yield from self._size_faults()

    def _size_faults(self) -> Iterator[Fault]:
        for key in self.given("cv", "kv"):
            yield from self._one_of("capacity", key)
            if len(getattr(self, key)) != 1 or not getattr(self, key)[0]:
                yield Fault(key, "must be one number above 0, or a list with travel beside it")

    def trim_changes(self, trim: str) -> dict[str, object]:
        """The changes of key that fit a standard `trim` to this valve, at the same size."""
        dropped = self.given("travel", "fraction", "trim_file", *({"slope"} & vars(self).keys()))
        changes: dict[str, object] = {"trim": trim, **dict.fromkeys(dropped)}
        for key in self.given("cv", "kv"):
            if len(column := getattr(self, key)) > 1:
                changes[key] = None if self.given("capacity") else column[-1]
        return changes

    @property
    def characteristic(self) -> Trim:
        """The trim's curve."""
        if self.trim == "table":
            return _table_trim(self.travel, getattr(self, self.given(*_COLUMNS)[0]))
        if self.trim == "equal percentage":
            return EqualPercentage(self.rangeability)
        return Linear() if self.trim == "linear" else QuickOpening()

    @property
    def wide_open_kv(self) -> float:
        """Kv at full travel, from whichever of Cv and Kv was given."""
        return self.kv[-1] if self.kv else flow_coefficient.kv_of(self.cv[-1])


class Valve(ControlValve):
    """The valve of a level loop, in its line.

    Its drop is constant, unless one of these makes it fall as the flow rises: an `authority`, a
    `pressure_drop_at_full_load`, a data sheet's cases, or a pump curve. With `inlet_pressure`,
    `vapour_pressure` and `fl`, the flow allows for choking, by cavitation or by flashing.

    References
    ----------
    IEC 60534-2-1, *Sizing equations for fluid flow under installed conditions*.

    Examples
    --------
    >>> round(Valve(cv=100, pressure_drop="9 psi").wide_open_flow / 6.30902e-5, 1)  # gpm
    300.0
    """

    capacity: Measured[VolumeFlow | None] = described(
        "The flow with the valve wide open, as installed", default=None, example="300 gpm"
    )
    pressure_drop: Measured[PressureDifference | None] = described(
        "The drop across the valve, with cv or kv; at no flow, if it falls with the load",
        default=None,
        example="25 psi",
    )
    specific_gravity: Measured[Ratio] = described(
        "The liquid's specific gravity, with cv or kv", default=1.0
    )
    slope: Measured[Ratio] = described(
        "The installed slope: percent of flow per percent of lift", default=1.0
    )
    authority: Measured[Ratio] = described(
        "With capacity: the open valve's share of the drop across valve and line", default=1.0
    )
    pressure_drop_at_full_load: Measured[PressureDifference | None] = described(
        "The drop at the process's flow, reached by a square law", default=None, example="5 psi"
    )
    case_flows: Listed[_Flows] = described(
        "The data sheet's minimum, normal and maximum flows",
        default=(),
        example=["10 m3/h", "35 m3/h", "50 m3/h"],
    )
    case_pressure_drops: Listed[_Drops] = described(
        "The drop across the valve at each of case_flows",
        default=(),
        example=["2.9 bar", "1.7 bar", "0.4 bar"],
    )
    pump_flows: Listed[_Flows] = described(
        "The flows of a pump curve, rising", default=(), example=["0 m3/h", "40 m3/h", "60 m3/h"]
    )
    pump_heads: Listed[_Heads] = described(
        "The pump's head at each of pump_flows", default=(), example=["50 m", "44 m", "35 m"]
    )
    line_loss: Measured[LengthOrZero | None] = described(
        "With a pump: the head lost outside the valve at the process's flow",
        default=None,
        example="12 m",
    )
    static_head: Measured[Annotated[float, measured(units.LENGTH)] | None] = described(
        "With a pump: the rise in height and pressure from source to destination, as a head",
        default=None,
        example="15 m",
    )
    inlet_pressure: Measured[_Absolute | None] = described(
        "The pressure at the valve's inlet, for choking; at no flow, if it falls with the load",
        default=None,
        example="6.8 bara",
    )
    inlet_pressure_at_full_load: Measured[_Absolute | None] = described(
        "The inlet pressure at the process's flow, reached by a square law", default=None
    )
    vapour_pressure: Measured[_Absolute | None] = described(
        "The liquid's vapour pressure at the inlet temperature", default=None, example="0.7 bara"
    )
    critical_pressure: Measured[_Absolute] = described(
        "The liquid's critical pressure; water's if left out",
        default=flow_coefficient.WATER_CRITICAL_PRESSURE,
    )
    fl: Measured[Ratio | None] = described(
        "The liquid pressure recovery factor F_L", default=None, example=0.9
    )

    def faults(self) -> Iterator[Fault]:
        faults = [*self._key_faults()]
        yield from faults
        yield from super().faults()
        if self.trim != "linear":
            yield from self._refuses("slope", reason="the trim sets the slope")
        elif keys := self.varying_keys:
            yield from self._refuses("slope", reason=f"the installed slope follows from {keys[0]}")
        if not faults and self.given("capacity", "cv", "kv"):
            yield from [*self._value_faults()] or self._pressure_faults()

    def _key_faults(self) -> Iterator[Fault]:
        """Keys that are missing, or that do not go together."""
        drop = ("pressure_drop", "pressure_drop_at_full_load")
        if self.given("capacity"):
            reason = "it is used only to find the capacity from cv or kv"
            others = *drop, "specific_gravity", *_CASES, *_PUMP, *_CHOKING, *_MORE_CHOKING
            yield from self._refuses(*others, reason=reason)
            return
        if not self.given("cv", "kv"):
            return
        reason = "it goes with capacity, and with cv or kv pressure_drop_at_full_load does its job"
        yield from self._refuses("authority", reason=reason)
        ways = [keys for keys in (drop, _CASES, _PUMP) if self.given(*keys)]
        if len(ways) > 1:
            yield from self._one_of(*(self.given(*keys)[0] for keys in ways))
        elif ways in ([], [drop]):
            yield from self._needs("pressure_drop", reason="the size is a cv or kv")
        else:
            yield from self._needs(*ways[0], reason=f"it goes with {self.given(*ways[0])[0]}")
        if given := self.given(*_CHOKING, *_MORE_CHOKING):
            yield from self._needs(*_CHOKING, reason=f"it goes with {given[0]}, to check choking")

    def _value_faults(self) -> Iterator[Fault]:
        for key in self.given("authority", "fl"):
            if getattr(self, key) > 1:
                yield Fault(key, f"must be 1 or less, not {getattr(self, key):g}")
        for key in ("pressure_drop", "inlet_pressure"):
            if (loaded := getattr(self, f"{key}_at_full_load")) and loaded > getattr(self, key):
                problem = f"is above {key}, which is at no flow; it can only fall with the flow"
                yield Fault(f"{key}_at_full_load", problem)
        for flows_key, key, *_ in (_CASES, _PUMP):
            flows, values = getattr(self, flows_key), getattr(self, key)
            if self.given(key) and (len(flows) != len(values) or len(flows) < 2):
                counts = f"has {len(values)} values and {flows_key} has {len(flows)}"
                yield Fault(key, f"{counts}; give one for each flow, and at least two")
            elif any(after <= before for before, after in pairwise(flows)):
                yield Fault(flows_key, "must rise from each flow to the next")
            elif any(after > before for before, after in pairwise(values)):
                problem = "rises with the flow; give the points of one curve that is level or falls"
                yield Fault(key, problem)

    def _pressure_faults(self) -> Iterator[Fault]:
        at_rest = self._drop_curve(1.0).at(0.0).value
        if at_rest <= 0:
            yield Fault("static_head", "is not below the pump's head at no flow, so nothing flows")
        if not (self.inlet_pressure and self.vapour_pressure):
            return
        if at_rest > self.inlet_pressure:
            problem = "is less than the valve's drop at no flow; give the pressure at no flow"
            yield Fault("inlet_pressure", problem)
        if self.vapour_pressure > (self.inlet_pressure_at_full_load or self.inlet_pressure):
            problem = "is above the inlet pressure; a liquid that boils before the valve is not"
            yield Fault("vapour_pressure", f"{problem} modelled, so check both figures")
        if self.vapour_pressure >= self.critical_pressure:
            yield Fault("vapour_pressure", "must be below critical_pressure")

    @property
    def varying_keys(self) -> list[str]:
        """The keys that make the drop follow the flow; none if it is constant."""
        return self.given("authority", "case_flows", "pump_flows", *_AT_FULL_LOAD)

    @property
    def characteristic(self) -> Trim:
        """The trim's curve."""
        return StatedSlope(self.slope) if self.given("slope") else super().characteristic

    @property
    def _weight(self) -> float:
        """Pa per metre of the liquid."""
        return self.specific_gravity * flow_coefficient.WATER_DENSITY * _GRAVITY

    def _installed(self, full_flow: float | None) -> Installation:
        """The valve in its line, where 100 % load is `full_flow` in m³/s."""
        if full_flow is None and (keys := self.given(*_AT_FULL_LOAD)):
            raise InputError(f"{keys[0]} is at the process's flow, so use this valve in a study")
        drop, choking = self._drop_curve(full_flow or 1.0), None
        if self.capacity:
            return Installation(self.capacity / self.authority**0.5, drop, None)
        if self.inlet_pressure and self.vapour_pressure and self.fl:
            inlet = _square_law(self.inlet_pressure, self.inlet_pressure_at_full_load, full_flow)
            choking = Choking(inlet, self.vapour_pressure, self.critical_pressure, self.fl)
        density = self.specific_gravity * flow_coefficient.WATER_DENSITY
        per_root_pascal = flow_coefficient.liquid_flow(self.wide_open_kv, 1.0, density)
        return Installation(per_root_pascal, drop, choking)

    def _drop_curve(self, full_flow: float) -> PressureCurve:
        if self.case_flows:
            return PressureCurve(self.case_flows, self.case_pressure_drops)
        if self.pump_flows:
            static, loss = self.static_head or 0.0, self.line_loss or 0.0
            drops = (
                self._weight * (head - static - loss * (flow / full_flow) ** 2)
                for flow, head in zip(self.pump_flows, self.pump_heads, strict=True)
            )
            return PressureCurve(self.pump_flows, tuple(drops))
        if self.pressure_drop:
            return _square_law(self.pressure_drop, self.pressure_drop_at_full_load, full_flow)
        return _square_law(1.0, self.authority, self.capacity)

    @property
    def wide_open_flow(self) -> float:
        """The capacity as installed, in m³/s: as given, or from the flow coefficient."""
        return self.capacity or self._installed(None).wide_open_flow

    def slope_at(self, flow: float | None) -> float:
        """The installed valve gain at a `flow` in m³/s; None will do if the gain is constant."""
        if self.trim == "linear" and not self.varying_keys:
            return self.slope
        if flow is None:
            raise InputError("this valve's slope changes with the flow, so give the flow")
        installed = self._installed(None)
        fraction, per_fraction = installed.opening(finite(flow, "flow, in m³/s,"))
        return self.characteristic.slope(fraction) * (per_fraction / installed.wide_open_flow)

    def assumptions(self) -> tuple[str, ...]:
        return *super().assumptions(), *self._line_assumptions(), *self._liquid_assumptions()

    def _line_assumptions(self) -> Iterator[str]:
        if self.varying_keys and not self.given("trim"):
            yield "The trim is taken to be linear."
        elif not self.given("slope", "trim"):
            yield "The valve is taken to be linear as installed (slope 1)."
        if self.pressure_drop and not self.pressure_drop_at_full_load:
            yield (
                f"The valve's drop is taken as constant, {self.to_dict()['pressure_drop']} at "
                "every flow. If a pump or line takes a share, give pressure_drop_at_full_load."
            )
        elif self.capacity and not self.given("authority", "slope"):
            yield (
                "The valve's drop is taken as constant (an authority of 1). If a pump or line "
                "takes a share, give authority."
            )

    def _liquid_assumptions(self) -> Iterator[str]:
        if self.capacity:
            return
        if not self.given("specific_gravity"):
            yield "The liquid's specific gravity is taken as 1."
        if not self.fl:
            yield (
                "The liquid is taken neither to choke nor to flash. To check that, give the "
                "valve's inlet_pressure, vapour_pressure and fl."
            )
            return
        if not self.given("critical_pressure"):
            yield "The critical pressure is taken as water's, 220.64 bara (3200 psia)."
        if self.varying_keys and not self.inlet_pressure_at_full_load:
            yield (
                f"The valve's inlet is taken to stay at {self.to_dict()['inlet_pressure']}, with "
                "every loss downstream. If it falls, give inlet_pressure_at_full_load."
            )


def _square_law(at_rest: float, loaded: float | None, flow: float | None) -> PressureCurve:
    if loaded and flow:
        return PressureCurve((0.0, flow), (at_rest, loaded))
    return PressureCurve((0.0,), (at_rest,))
