"""Frequency-domain design of process control loops."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from freqdesign.analysis.allowable import AllowableGain, allowable_gain
from freqdesign.analysis.margins import Margins, MarginTable, margin_table, margins
from freqdesign.analysis.requirement import Requirement
from freqdesign.analysis.time import (
    Ramp,
    Recorded,
    Sine,
    Step,
    TimeResponse,
    open_loop_response,
    simulate,
)
from freqdesign.analysis.transfer import (
    Transfer,
    dead_time,
    integrator,
    lag,
    second_order,
    transfer,
)
from freqdesign.design.identification import identify
from freqdesign.design.lags.controllability import controllability, net_area
from freqdesign.design.lags.reaction import measured_reaction, reaction_curve
from freqdesign.design.lags.rules import lag_rules
from freqdesign.design.lags.ultimate import (
    reaction_from_ultimate,
    ultimate_from_reaction,
    ultimate_point,
)
from freqdesign.design.level_schedule import level_schedule
from freqdesign.design.process_class import classify
from freqdesign.design.surge.averaging import averaging_control, surge_volume
from freqdesign.design.surge.periods import tolerable_periods
from freqdesign.design.surge.settings import best_smoothing
from freqdesign.design.surge.smoothing import area_for_smoothing, tolerable_swing
from freqdesign.design.tuning import tune
from freqdesign.design.vessel_size import VesselSize, vessel_size
from freqdesign.errors import InputError
from freqdesign.models import (
    Actuator,
    Controller,
    Displacer,
    Gas,
    Liquid,
    PressureProcess,
    PressureSensor,
    PressureValve,
    Process,
    SelfRegulation,
    Transmitter,
    Valve,
    Vapour,
    Vessel,
    level_loop,
)
from freqdesign.models.gravity_tank import GravityTank
from freqdesign.models.lags import bulb_lag, tank_lag, transport_lag, tubing_lag, valve_motor_lag
from freqdesign.models.level_gain import integrating_gain
from freqdesign.models.surge import SurgeSystem
from freqdesign.report import write_report
from freqdesign.studies.bump_test import bump_test
from freqdesign.studies.generic import GenericStudy
from freqdesign.studies.level import LevelStudy
from freqdesign.studies.loading import check, load_study
from freqdesign.studies.pressure import PressureStudy
from freqdesign.studies.starters import example
from freqdesign.studies.study import Check, Study
from freqdesign.studies.surge import SurgeStudy
from freqdesign.studies.sweep import sweep
from freqdesign.studies.tables import read_record
from freqdesign.version import __version__

if TYPE_CHECKING:
    from freqdesign import plots as plots
    from freqdesign import symbolic as symbolic
    from freqdesign.widget import explore as explore

__all__ = [
    "Actuator",
    "AllowableGain",
    "Check",
    "Controller",
    "Displacer",
    "Gas",
    "GenericStudy",
    "GravityTank",
    "InputError",
    "LevelStudy",
    "Liquid",
    "MarginTable",
    "Margins",
    "PressureProcess",
    "PressureSensor",
    "PressureStudy",
    "PressureValve",
    "Process",
    "Ramp",
    "Recorded",
    "Requirement",
    "SelfRegulation",
    "Sine",
    "Step",
    "Study",
    "SurgeStudy",
    "SurgeSystem",
    "TimeResponse",
    "Transfer",
    "Transmitter",
    "Valve",
    "Vapour",
    "Vessel",
    "VesselSize",
    "__version__",
    "allowable_gain",
    "area_for_smoothing",
    "averaging_control",
    "best_smoothing",
    "bulb_lag",
    "bump_test",
    "check",
    "classify",
    "controllability",
    "dead_time",
    "example",
    "identify",
    "integrating_gain",
    "integrator",
    "lag",
    "lag_rules",
    "level_loop",
    "level_schedule",
    "load_study",
    "margin_table",
    "margins",
    "measured_reaction",
    "net_area",
    "open_loop_response",
    "reaction_curve",
    "reaction_from_ultimate",
    "read_record",
    "second_order",
    "simulate",
    "surge_volume",
    "sweep",
    "tank_lag",
    "tolerable_periods",
    "tolerable_swing",
    "transfer",
    "transport_lag",
    "tubing_lag",
    "tune",
    "ultimate_from_reaction",
    "ultimate_point",
    "valve_motor_lag",
    "vessel_size",
    "write_report",
]


def __getattr__(name: str) -> Any:
    # These bring in heavy libraries, so they load when first used.
    if name in ("plots", "symbolic"):
        return import_module(f"freqdesign.{name}")
    if name == "explore":
        return import_module("freqdesign.widget").explore
    raise AttributeError(f"module 'freqdesign' has no attribute {name!r}")
