"""A recording in its normal form, the Battery Data Format."""

from dataclasses import dataclass

import polars as pl

TIME = "test_time_second"
VOLTAGE = "voltage_volt"
CURRENT = "current_ampere"
AMBIENT = "ambient_temperature_celsius"
SURFACE = "surface_temperature_celsius"
STEP = "step_count"
# The cycler's own counters, as totals since the first row.
CHARGED = "charging_capacity_ah"
DISCHARGED = "discharging_capacity_ah"

# The extra column of an exported simulation, and the word on each of its rows.
ORIGIN = "data_origin"
SIMULATED = "SIMULATED"


@dataclass(frozen=True)
class Trace:
    """`frame` always has TIME (never decreasing), VOLTAGE and CURRENT (positive on charge), with no nulls.

    It has the other columns where the file gave them, and those may hold nulls. `rows` counts the file's data rows.
    `simulated` is true if the file says that it came from the simulator, and every export says so again.
    """

    frame: pl.DataFrame
    format: str
    rows: int
    warnings: tuple[str, ...] = ()
    simulated: bool = False
