"""Frequency-domain design of process control loops."""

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
    Process,
    SelfRegulation,
    Transmitter,
    Valve,
    Vessel,
    level_loop,
)
from freqdesign.studies.generic import GenericStudy
from freqdesign.studies.level import LevelStudy
from freqdesign.studies.loading import check, load_study
from freqdesign.studies.starters import example
from freqdesign.studies.study import Check, Study
from freqdesign.version import __version__

__all__ = [
    "AllowableGain",
    "Check",
    "Controller",
    "Displacer",
    "GenericStudy",
    "InputError",
    "LevelStudy",
    "MarginTable",
    "Margins",
    "Process",
    "Requirement",
    "SelfRegulation",
    "Study",
    "Transfer",
    "Transmitter",
    "Valve",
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
