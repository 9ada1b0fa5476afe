"""A cycler's file, read into the normal form."""

from pathlib import Path

import polars as pl

from instruments.traces.trace import AMBIENT, CURRENT, ORIGIN, STEP, SURFACE, TIME, VOLTAGE, Trace
from standards.errors import Refusal

_NAMES = {
    "test time / s": TIME,
    "voltage / v": VOLTAGE,
    "current / a": CURRENT,
    "ambient temperature / degc": AMBIENT,
    "time": TIME,
    "voltage": VOLTAGE,
    "current": CURRENT,
    "temperature": SURFACE,
}


def read_trace(path: Path, *, discharge_positive: bool | None = None) -> Trace:
    try:
        data = path.read_bytes()
        table = (
            pl.read_parquet(data)
            if data[:4] == b"PAR1"
            else pl.read_csv(data, try_parse_dates=True, infer_schema_length=None)
        )
        form = "BDF" if {TIME, "Test Time / s"} & set(table.columns) else "table"
        table = table.rename(lambda name: _NAMES.get(name.lower(), name))
        if table[TIME].dtype == pl.Datetime:
            table = table.with_columns((pl.col(TIME) - pl.col(TIME).min()).dt.total_microseconds() / 1e6)
        frame = table.select(
            pl.col(name).cast(pl.Int64 if name == STEP else pl.Float64)
            for name in (TIME, VOLTAGE, CURRENT, AMBIENT, SURFACE, STEP)
            if name in table.columns
        )
        frame = frame.drop_nulls([TIME, VOLTAGE, CURRENT]).sort(TIME, maintain_order=True)
    except (OSError, pl.exceptions.PolarsError) as error:
        raise Refusal(f"The file cannot be read as a table of time, voltage and current: {error}") from None
    if discharge_positive:
        frame = frame.with_columns(-pl.col(CURRENT))
    if discharge_positive is None and frame.select((pl.col(CURRENT).diff() * pl.col(VOLTAGE).diff()).sum()).item() < 0:
        raise Refusal(
            "The voltage falls when the current is positive. Does positive current mean discharge in this file?",
            field="discharge_positive",
        )
    return Trace(frame, form, table.height, simulated=ORIGIN in table.columns)
