"""A data sheet's minimum, normal and maximum cases, as loads and as the valve's drops."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from pydantic.fields import FieldInfo

from freqdesign import units
from freqdesign.errors import Fault, InputError, quoted
from freqdesign.formatting import listed
from freqdesign.models.operating_point import TEN_LOADS
from freqdesign.schema.amounts import Amount
from freqdesign.schema.fields import PressureDifference
from freqdesign.schema.keys import Measured, described
from freqdesign.schema.spec import Spec
from freqdesign.studies.data_sheet.restated import dimension_in, restated, section_of
from freqdesign.units.tolerance import has_tolerance, nominal_text

_FLOWS = units.VOLUME_FLOW, units.MASS_FLOW, units.STANDARD_FLOW
#: The keys of the three flows, by the one of them that is 100 % load.
_CASES = {
    "flow": ("minimum_flow", "flow", "maximum_flow"),
    "full_load": ("minimum_flow", "normal_flow", "full_load"),
}
_DROPS = "drop_at_minimum_flow", "drop_at_normal_flow", "drop_at_maximum_flow"


class _Flows(Spec):
    minimum_flow: Amount | None = described("The least flow, instead of loads", default=None)
    normal_flow: Amount | None = described("The normal flow, instead of loads", default=None)
    maximum_flow: Amount | None = described("The greatest flow, instead of loads", default=None)


class _Drops(Spec):
    drop_at_minimum_flow: Measured[PressureDifference | None] = described(
        "The drop across the valve at process.minimum_flow", default=None
    )
    drop_at_normal_flow: Measured[PressureDifference | None] = described(
        "The drop across the valve at process.flow", default=None
    )
    drop_at_maximum_flow: Measured[PressureDifference | None] = described(
        "The drop across the valve at process.maximum_flow", default=None
    )


def case_keys(keys: Mapping[str, FieldInfo]) -> dict[str, FieldInfo]:
    """The further dotted keys that a study with these `keys` takes."""
    whole = _whole_key(keys)
    flows = {
        f"process.{key}": _Flows.model_fields[key] for key in _CASES.get(whole, ()) if key != whole
    }
    drops = {f"valve.{key}": field for key, field in _Drops.model_fields.items()}
    return flows | drops if "valve.case_flows" in keys else flows


def read_cases(values: dict[str, Any], keys: Mapping[str, FieldInfo], faults: list[Fault]) -> None:
    """Turn flows into loads, and the drops at them into the valve's cases."""
    if not (whole := _whole_key(keys)):
        return
    process, valve = section_of(values, "process"), section_of(values, "valve")
    if "valve.case_flows" in keys:
        _read_drops(valve, [process.get(key) for key in _CASES[whole]], faults)
        if values.get("process") is None and (cases := _process_of(valve.get("case_flows"))):
            values["process"] = process = cases
    _read_named_flows(process, whole, faults)
    if isinstance(loads := process.get("loads"), list):
        process["loads"] = [_as_load(load, process.get(whole)) for load in loads]


def _whole_key(keys: Mapping[str, FieldInfo]) -> str:
    return next((key for key in _CASES if f"process.{key}" in keys), "")


def _process_of(cases: object) -> dict[str, Any]:
    """With no process, the valve's cases are the loads."""
    if not (isinstance(cases, list) and cases and all(dimension_in(x, *_FLOWS) for x in cases)):
        return {}
    last = nominal_text(cases[-1])
    note = f"With no [process], the loads are valve.case_flows, and 100 % is {last}."
    return {"flow": restated(last, note), "loads": list(map(nominal_text, cases))}


def _read_drops(valve: dict[str, Any], flows: list[Any], faults: list[Fault]) -> None:
    cases = zip(_DROPS, _CASES["flow"], flows, strict=True)
    given = [(key, name, flow, valve.pop(key)) for key, name, flow in cases if key in valve]
    if not given:
        return
    first = f"valve.{given[0][0]}"
    if lacking := [f"process.{name}" for _, name, flow, _ in given if flow is None]:
        faults.append(Fault(first, f"needs {listed(lacking)}"))
    elif len(given) == 1:
        faults.append(
            Fault(first, "needs the drop at another flow; a steady running drop is pressure_drop")
        )
    elif others := valve.keys() & {"capacity", "pressure_drop", "case_flows", "pump_flows"}:
        faults.append(Fault(first, f"valve.{min(others)} sets the flow too; keep one"))
        return
    else:
        valve["case_flows"] = [nominal_text(str(flow)) for *_, flow, _ in given]
        valve["case_pressure_drops"] = [drop for *_, drop in given]
        return
    if valve.keys() & {"cv", "kv"}:
        valve.setdefault("pressure_drop", given[0][-1])


def _read_named_flows(process: dict[str, Any], whole: str, faults: list[Fault]) -> None:
    named = {key: process.pop(key) for key in _CASES[whole] if key != whole and key in process}
    if not named:
        return
    if whole not in process and "maximum_flow" in named:
        most = named["maximum_flow"]
        process[whole] = restated(str(most), f"With no normal flow, 100 % load is {most}.")
    if "loads" in process:
        faults.append(Fault(f"process.{next(iter(named))}", "loads is given too; keep one"))
    elif dimension_in(full := process.get(whole), *_FLOWS):
        shares = {key: _share(named[key], full) if key in named else 1.0 for key in _CASES[whole]}
        faults += _case_faults(shares, named, whole)
        loads = {shares[key]: flow for key, flow in named.items() if 0 < shares[key] <= 2}
        # A pressure study has ten loads by default, and naming a flow must not hide any of them.
        least = shares["minimum_flow"] if "minimum_flow" in named else 0.0
        usual = [each for each in TEN_LOADS if whole == "full_load" and each > least]
        loads = {each: f"{100 * each:g} %" for each in (*usual, 1.0)} | loads
        process["loads"] = [loads[share] for share in sorted(loads)]


def _case_faults(shares: Mapping[str, float], named: Mapping[str, Any], whole: str) -> list[Fault]:
    order, faults = [key for key in shares if key in named or key == whole], []
    for key, flow in named.items():
        before, after = order[: order.index(key)], order[order.index(key) + 1 :]
        if not shares[key] > 0:
            problem = f"must be one flow above zero, of the same sort as {whole}"
        elif any(shares[x] > shares[key] for x in before if x == whole) or any(
            0 < shares[x] < shares[key] for x in after
        ):
            problem = f"is out of order; {listed(order)} must rise"
        elif shares[key] > 2:
            problem = f"is over twice {whole}; give it as {whole}, and the others as loads"
        else:
            continue
        faults.append(Fault(f"process.{key}", f"{quoted(flow)} {problem}"))
    return faults


def _share(flow: Any, full: Any) -> float:
    """A flow over the full flow, to four figures; 0 unless it is one flow of the same sort."""
    dimension = dimension_in(full, *_FLOWS)
    if dimension and dimension_in(flow, units.PERCENT, dimension) is dimension:
        with suppress(InputError, ZeroDivisionError):
            whole = units.to_si(nominal_text(str(full)), dimension, unit_required=True)
            return (
                0.0 if has_tolerance(flow) else float(f"{units.to_si(flow, dimension) / whole:.4g}")
            )
    return 0.0


def _as_load(load: Any, full: Any) -> Any:
    """A load that is typed as a flow, in percent. Anything else is left for validation."""
    if not (share := _share(load, full)):
        return load
    percent = f"{100 * share:.4g} %"
    return restated(percent, f"A flow of {load} is {percent} load.")
