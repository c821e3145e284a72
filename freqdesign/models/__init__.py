"""Hardware to transfer function. Each model is a Python builder and a section of a study file."""

from freqdesign.models.actuator import Actuator
from freqdesign.models.controller import Controller
from freqdesign.models.displacer import Displacer, cage_frequency
from freqdesign.models.fields import units_required
from freqdesign.models.fluid import Gas, Liquid
from freqdesign.models.level import Sensor, level_loop, level_process
from freqdesign.models.pressure import PressureSensor, PressureValve
from freqdesign.models.pressure_process import PressureProcess
from freqdesign.models.process import Process
from freqdesign.models.self_regulation import SelfRegulation, self_regulation_factor
from freqdesign.models.spec import Spec
from freqdesign.models.transmitter import Transmitter
from freqdesign.models.valve import Valve
from freqdesign.models.vapour import Vapour
from freqdesign.models.vessel import Vessel

__all__ = [
    "Actuator",
    "Controller",
    "Displacer",
    "Gas",
    "Liquid",
    "PressureProcess",
    "PressureSensor",
    "PressureValve",
    "Process",
    "SelfRegulation",
    "Sensor",
    "Spec",
    "Transmitter",
    "Valve",
    "Vapour",
    "Vessel",
    "cage_frequency",
    "level_loop",
    "level_process",
    "self_regulation_factor",
    "units_required",
]
