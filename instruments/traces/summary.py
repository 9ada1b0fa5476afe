"""A trace in a few figures."""

import hashlib
from typing import Any

import polars as pl

from instruments.traces.counters import integrated_ah
from instruments.traces.trace import CHARGED, CURRENT, DISCHARGED, TIME, VOLTAGE, Trace

_ROWS_AT_ONCE = 100_000


def summarise(trace: Trace) -> dict[str, Any]:
    """The charges are the cycler's own counts where the trace has them."""
    time, current = pl.col(TIME), pl.col(CURRENT)
    counted = CHARGED in trace.frame and DISCHARGED in trace.frame
    figures = trace.frame.lazy().select(
        duration_s=time.last() - time.first() if trace.duration_s is None else pl.lit(trace.duration_s),
        min_voltage_v=pl.col(VOLTAGE).min(),
        max_voltage_v=pl.col(VOLTAGE).max(),
        discharge_ah=pl.col(DISCHARGED).last() if counted else -integrated_ah(time, current.clip(None, 0)).sum(),
        charge_ah=pl.col(CHARGED).last() if counted else integrated_ah(time, current.clip(0)).sum(),
    )
    return {
        "format": trace.format,
        "rows": trace.rows,
        # Ten figures hold all that was measured, and none of the arithmetic's dust.
        **{name: float(f"{value:.10g}") + 0.0 for name, value in figures.collect().row(0, named=True).items()},
        "simulated": trace.simulated,
        "warnings": list(trace.warnings),
    }


def fingerprint(trace: Trace) -> str:
    """Of the voltages alone, which neither the file's format nor an answer about the sign or the clock changes."""
    digest = hashlib.sha256()
    for rows in trace.frame.iter_slices(_ROWS_AT_ONCE):
        millivolts = (rows[VOLTAGE] * 1000).round(6).floor().cast(pl.Int64, strict=False).fill_null(0)
        digest.update(millivolts.to_numpy().astype("<i8").tobytes())
    return digest.hexdigest()
