"""Frequency-domain design of process control loops."""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from freqdesign.analysis.allowable import AllowableGain, allowable_gain
from freqdesign.analysis.margins import Margins, MarginTable, margin_table, margins
from freqdesign.analysis.requirement import Requirement
from freqdesign.analysis.transfer import (
    Transfer,
    dead_time,
    integrator,
    lag,
    second_order,
    transfer,
)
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
from freqdesign.studies.generic import GenericStudy
from freqdesign.studies.level import LevelStudy
from freqdesign.studies.loading import check, load_study
from freqdesign.studies.pressure import PressureStudy
from freqdesign.studies.starters import example
from freqdesign.studies.study import Check, Study
from freqdesign.version import __version__

if TYPE_CHECKING:
    from freqdesign import plots as plots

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
    "Requirement",
    "SelfRegulation",
    "Study",
    "Transfer",
    "Transmitter",
    "Valve",
    "Vapour",
    "Vessel",
    "VesselSize",
    "__version__",
    "allowable_gain",
    "check",
    "dead_time",
    "example",
    "integrator",
    "lag",
    "level_loop",
    "load_study",
    "margin_table",
    "margins",
    "second_order",
    "transfer",
    "vessel_size",
]


def __getattr__(name: str) -> ModuleType:
    # These bring in heavy libraries, so they load when first used.
    if name in ("plots",):
        return import_module(f"freqdesign.{name}")
    raise AttributeError(f"module 'freqdesign' has no attribute {name!r}")
