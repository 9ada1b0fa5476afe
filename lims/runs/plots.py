"""A trace's points for a plot."""

import polars as pl

from instruments.traces import trace as columns
from instruments.traces.thinning import thin
from lims.labs import files
from lims.runs.models import Trace

MOST_POINTS = 4000
_COLUMNS = {"time_s": columns.TIME, "voltage_v": columns.VOLTAGE, "current_a": columns.CURRENT}


def points(trace: Trace, start_s: float | None = None, end_s: float | None = None) -> dict[str, list[float]]:
    with files.local_path(trace.normalised) as path:
        frame = thin(pl.scan_parquet(path), MOST_POINTS, start_s=start_s, end_s=end_s)
    return {key: frame[name].to_list() for key, name in _COLUMNS.items()}
