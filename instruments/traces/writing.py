"""A trace as a file in the Battery Data Format."""

from pathlib import Path

import polars as pl

from instruments.traces.trace import ORIGIN, SIMULATED, Trace


def write_csv(trace: Trace, path: Path) -> None:
    with path.open("wb") as file:
        _marked(trace).write_csv(file)


def write_parquet(trace: Trace, path: Path) -> None:
    with path.open("wb") as file:
        _marked(trace).write_parquet(file)


def _marked(trace: Trace) -> pl.DataFrame:
    """The mark is on every row, so that it survives cutting the file and saving it from another program."""
    return trace.frame.with_columns(pl.lit(SIMULATED).alias(ORIGIN)) if trace.simulated else trace.frame
