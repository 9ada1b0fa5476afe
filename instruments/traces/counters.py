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
    frame = frame.with_columns(pl.col(name).forward_fill().backward_fill() for name in names if frame[name].has_nulls())
    if names[:2] == ["charged", "discharged"]:
        charged = _gains(frame, "charged", _CURRENT.clip(0))
        discharged = _gains(frame, "discharged", (-_CURRENT).clip(0))
    elif "capacity" in names:
        gains = _gains(frame, "capacity", _CURRENT.abs())
        # On the first row of a rest, a counter still adds the end of the step before.
        before = _CURRENT.shift().fill_null(_CURRENT)
        charging = pl.when(_CURRENT.abs() > 0.05 * before.abs()).then(_CURRENT).otherwise(before) > 0
        charged, discharged = gains * charging, gains * ~charging
    else:
        return frame
    totals = frame.lazy().select(charged.cum_sum().alias(CHARGED), discharged.cum_sum().alias(DISCHARGED)).collect()
    counted = frame.drop(names).hstack(totals)
    return counted if _believable(counted, mapping, warnings) else frame


def _gains(frame: pl.DataFrame, name: str, flow_a: pl.Expr) -> pl.Expr:
    """What a counter gained at each row, whether it is signed or not, and wherever it starts again from zero."""
    count, change = pl.col(name).abs(), pl.col(name).diff().abs()
    may_restart = (2 * count < count.shift()) | (_CURRENT * _CURRENT.shift() < 0)
    if "step" in frame:
        may_restart |= pl.col("step").diff() != 0
    # The current tells a counter that started again from one that ran on.
    expected = integrated_ah(pl.col("time"), flow_a)
    restarted = may_restart & ((count - expected).abs() < (change - expected).abs())
    # A cycler that logs a step's first row one interval late has counted that interval, and it belongs to the file.
    first, interval = frame.head(2).select(count.first(), late=flow_a.first() * _HOURS.last()).row(0)
    late = interval and isclose(first, interval, rel_tol=0.05)
    return pl.when(restarted).then(count).otherwise(change).fill_null(first if late else 0.0)


def _believable(frame: pl.DataFrame, mapping: Mapping, warnings: list[str]) -> bool:
    # Across a change of current the trapezoid is itself a guess, so only steady intervals are compared.
    steady = _CURRENT.diff().abs() < 0.1 * _CURRENT.abs()
    gain = (pl.col(CHARGED) + pl.col(DISCHARGED)).diff()
    sums = frame.lazy().select(
        counted=gain.filter(steady).sum(),
        integrated=integrated_ah(pl.col("time"), _CURRENT).abs().filter(steady).sum(),
        resolution=gain.filter(gain > 0).min(),
    )
    counted, integrated, resolution = sums.collect().row(0)
    if not integrated:
        return resolution is not None
    ratio = counted / integrated
    comparison = f"The cycler's counter shows {counted:.4g} Ah where current and time give {integrated:.4g} Ah."
    if any(isclose(ratio, f, rel_tol=0.1) or isclose(ratio, 1 / f, rel_tol=0.1) for f in _UNIT_FACTORS) and not (
        mapping.units.keys() & {"time", "current", "capacity", "charged", "discharged"}
    ):
        raise Refusal(
            f"{comparison} One heading has the wrong unit. What are the units of time, current and counter?",
            field="units",
        )
    if not 0.5 < ratio < 2:
        warnings.append(f"{comparison} The counter was not used.")
        return False
    if abs(counted - integrated) > _AGREEMENT * integrated + min(resolution, 0.01):
        warnings.append(f"{comparison} The totals are the counter's. Check the cycler's calibration and the log.")
    return True
