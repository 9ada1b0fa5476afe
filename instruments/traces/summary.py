"""A trace in a few figures."""

from typing import Any

import polars as pl

from instruments.traces.trace import CURRENT, TIME, VOLTAGE, Trace


def summarise(trace: Trace) -> dict[str, Any]:
    time, current = pl.col(TIME), pl.col(CURRENT)

    def ah(part: pl.Expr) -> pl.Expr:
        return ((part + part.shift()) * time.diff()).sum() / 7200

    figures = trace.frame.select(
        duration_s=time.last() - time.first(),
        min_voltage_v=pl.col(VOLTAGE).min(),
        max_voltage_v=pl.col(VOLTAGE).max(),
        discharge_ah=ah((-current).clip(0)),
        charge_ah=ah(current.clip(0)),
    ).row(0, named=True)
    return {
        "format": trace.format,
        "rows": trace.rows,
        **figures,
        "simulated": trace.simulated,
        "warnings": list(trace.warnings),
    }
