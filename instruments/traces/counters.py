"""The charge that has flowed: by the cycler's counters, checked against the integrated current."""

from math import isclose

import polars as pl

from instruments.traces.mapping import Mapping
from instruments.traces.trace import CHARGED, DISCHARGED
from standards.errors import Refusal

_CURRENT = pl.col("current")
_HOURS = pl.col("time").diff() / 3600
_AGREEMENT = 0.02
_UNIT_FACTORS = (60, 1000, 3600)


def integrated_ah(time_s: pl.Expr, current_a: pl.Expr) -> pl.Expr:
    """The trapezoid between each row and the one before."""
    return (current_a + current_a.shift()) * time_s.diff() / 7200


def with_totals(frame: pl.DataFrame, mapping: Mapping, warnings: list[str]) -> pl.DataFrame:
    """Adds CHARGED and DISCHARGED if the file has counters that can be believed."""
    names = [name for name in ("charged", "discharged", "capacity") if name in frame and frame[name].count()]
    if names[:2] == ["charged", "discharged"]:
        charged = _gains(frame, "charged", _CURRENT.clip(0))
        discharged = _gains(frame, "discharged", (-_CURRENT).clip(0))
    elif "capacity" in names:
        gains = _gains(frame, "capacity", _CURRENT.abs())
        # On the first row of a rest, a counter still adds the end of the step before.
        before = _CURRENT.shift().fill_null(_CURRENT)
        charging = frame.select(pl.when(_CURRENT.abs() > 0.05 * before.abs()).then(_CURRENT).otherwise(before) > 0)
        charged = gains * charging.to_series()
        discharged = gains - charged
    else:
        return frame
    frame = frame.drop(names)
    if not _believable(frame, charged + discharged, mapping, warnings):
        return frame
    return frame.with_columns(charged.cum_sum().alias(CHARGED), discharged.cum_sum().alias(DISCHARGED))


def _gains(frame: pl.DataFrame, name: str, flow_a: pl.Expr) -> pl.Series:
    """What a counter gained at each row, whether it is signed or not, and wherever it starts again from zero."""
    count = pl.col(name)
    if frame[name].has_nulls():
        frame = frame.with_columns(count.forward_fill().backward_fill())
    gains = frame[name].diff().abs()
    may_restart = (2 * count.abs() < count.shift().abs()) | (_CURRENT * _CURRENT.shift() < 0)
    if "step" in frame:
        may_restart |= pl.col("step").diff() != 0
    rows = frame.select(may_restart.arg_true()).to_series()
    # The current tells a counter that started again from one that ran on.
    now, before = (frame[at].select("time", flow=flow_a, count=count.abs()) for at in (rows, rows - 1))
    expected = (now["flow"] + before["flow"]) * (now["time"] - before["time"]) / 7200
    restarted = (now["count"] - expected).abs() < (gains.gather(rows) - expected).abs()
    gains.scatter(rows.filter(restarted), now["count"].filter(restarted))
    # A cycler that logs a step's first row one interval late has counted that interval, and it belongs to the file.
    first, interval = frame.head(2).select(count.abs().first(), late=(flow_a.first() * _HOURS.last())).row(0)
    return gains.scatter(0, first if interval and isclose(first, interval, rel_tol=0.05) else 0.0)


def _believable(frame: pl.DataFrame, gains: pl.Series, mapping: Mapping, warnings: list[str]) -> bool:
    # Across a change of current the trapezoid is itself a guess, so only steady intervals are compared.
    steady = _CURRENT.diff().abs() < 0.1 * _CURRENT.abs()
    counted, integrated, resolution = (
        frame.select("time", "current", gain=gains)
        .select(
            counted=pl.col("gain").filter(steady).sum(),
            integrated=integrated_ah(pl.col("time"), _CURRENT).abs().filter(steady).sum(),
            resolution=pl.col("gain").filter(pl.col("gain") > 0).min(),
        )
        .row(0)
    )
    if not integrated:
        return resolution is not None
    ratio = counted / integrated
    comparison = f"The cycler's counter shows {counted:.4g} Ah where current and time give {integrated:.4g} Ah."
    if any(isclose(ratio, f, rel_tol=0.1) or isclose(ratio, 1 / f, rel_tol=0.1) for f in _UNIT_FACTORS) and not (
        mapping.units.keys() & {"time", "current", "capacity", "charged", "discharged"}
    ):
        raise Refusal(
            f"{comparison} One heading has the wrong unit. What are the units of the time, the current and the counter?",
            field="units",
        )
    if not 0.5 < ratio < 2:
        warnings.append(f"{comparison} The counter was not used.")
        return False
    if abs(counted - integrated) > _AGREEMENT * integrated + min(resolution, 0.01):
        warnings.append(f"{comparison} The totals are the counter's. Check the cycler's calibration and the log.")
    return True
