"""A loop without its controller, split where the load enters and where the sensor reads."""

from typing import NamedTuple

from freqdesign.analysis.transfer import Transfer


class Plant(NamedTuple):
    """`valve` is flow per controlled variable at a controller gain of 1; the load is a flow too."""

    valve: Transfer
    process: Transfer
    sensor: Transfer

    def transfer(self) -> Transfer:
        """The three in series."""
        return self.valve * self.process * self.sensor
