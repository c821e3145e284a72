"""Frequency-domain design of process control loops."""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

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
from freqdesign.design.averaging import averaging_control, surge_volume
from freqdesign.design.smoothing import area_for_smoothing, tolerable_swing
from freqdesign.design.smoothing_periods import tolerable_periods
from freqdesign.design.smoothing_settings import best_smoothing
from freqdesign.design.vessel_size import VesselSize, vessel_size
from freqdesign.errors import InputError
from freqdesign.models import (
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
from freqdesign.models.surge import SurgeSystem
from freqdesign.studies.generic import GenericStudy
from freqdesign.studies.level import LevelStudy
from freqdesign.studies.loading import check, load_study
from freqdesign.studies.pressure import PressureStudy
from freqdesign.studies.starters import example
from freqdesign.studies.study import Check, Study
from freqdesign.studies.surge import SurgeStudy
from freqdesign.version import __version__

if TYPE_CHECKING:
    from freqdesign import plots as plots
    from freqdesign import symbolic as symbolic

__all__ = [
    "AllowableGain",
    "Check",
    "Controller",
    "Displacer",
    "Gas",
    "GenericStudy",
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
    "check",
    "dead_time",
    "example",
    "integrator",
    "lag",
    "level_loop",
    "load_study",
    "margin_table",
    "margins",
    "open_loop_response",
    "second_order",
    "simulate",
    "surge_volume",
    "tolerable_periods",
    "tolerable_swing",
    "transfer",
    "vessel_size",
]


def __getattr__(name: str) -> ModuleType:
    # These bring in heavy libraries, so they load when first used.
    if name in ("plots", "symbolic"):
        return import_module(f"freqdesign.{name}")
    raise AttributeError(f"module 'freqdesign' has no attribute {name!r}")
