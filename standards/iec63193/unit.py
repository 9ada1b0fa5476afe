"""The unit under test, a monobloc or a string, and the steps with which most tests prepare it (4.2)."""

from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal

from standards.criteria import Values
from standards.fields import Number
from standards.iec63193.product import (
    CUTOFF_TOLERANCE_V,
    ELECTRICAL_ACCURACY,
    END_V_PER_CELL,
    TIME_ACCURACY,
    Product,
    Rate,
)
from standards.procedure import (
    Charge,
    Climate,
    Discharge,
    Operator,
    Pause,
    Procedure,
    Reading,
    Span,
    Target,
    at_least,
    celsius,
    exactly,
    hours,
    minutes,
    within,
)


@dataclass(frozen=True)
class Duty:
    """Where clauses 5 and 6 differ in their parallel tests: the usual rate, the ambient and reference temperature."""

    hours: int
    climate: Climate

    @property
    def reference_c(self) -> Decimal:
        return self.climate.temperature.value


def chamber(temperature_c: int, tolerance: int) -> Climate:
    return Climate("chamber", celsius(temperature_c, tolerance=tolerance))


ROOM_25 = Climate("room", celsius(25, tolerance=3))
WHEELER = Duty(2, ROOM_25)
GOLF_CAR = Duty(5, chamber(30, 3))


@dataclass(frozen=True)
class Unit:
    """What a method depends on beside the product: the `monoblocs` in series, and the values of `earlier` runs."""

    product: Product
    monoblocs: int = 1
    earlier: tuple[Values, ...] = ()
    # What the guidance for 6.4 refers to.
    running_30c_min: Decimal | None = None
    # The lab's settings.
    two_cycles_a_day: bool = False
    pulsed_power_method: str | None = None

    def volts(self, per_cell: str, *, own: Decimal | None = None) -> Target:
        """A charging voltage of the text (5.1), or the manufacturer's `own` for one monobloc."""
        value = (own or Decimal(per_cell) * self.product.cells) * self.monoblocs
        return Target(value, value * ELECTRICAL_ACCURACY, "manufacturer's" if own else "")

    @property
    def end_voltage(self) -> Target:
        return Target(END_V_PER_CELL * self.product.cells * self.monoblocs, CUTOFF_TOLERANCE_V * self.monoblocs)

    def full_charge(self, clause: str = "4.2.5") -> Charge:
        product = self.product
        if not (product.charge_v and product.charge_a and product.charge_h):
            return by_hand(clause)
        return Charge(
            clause=clause,
            voltage=self.volts("0", own=product.charge_v),
            current=Rate("manufacturer's", product.charge_a).current,
            time=timed(hours(float(product.charge_h))),
        )

    def prepared(self, clause: str, climate: Climate) -> Procedure:
        """Fully charged and at temperature. A string's channel cannot charge its monoblocs one by one."""
        join = Operator(
            clause=clause,
            instruction=f"Charge each of the {self.monoblocs} monoblocs fully on its own, by the manufacturer's "
            "method. Then connect them in series, and put the voltage probes on the terminals themselves.",
        )
        air = Operator(
            clause="4.2.7",
            instruction="Keep the chamber's air at 25 % to 35 % relative humidity, and no faster than 2.0 m/s near the "
            "monoblocs. Only those with case and cover of polypropylene may stand in a water bath instead.",
        )
        return (
            *((air,) if self.product.valve_regulated and climate.place == "chamber" else ()),
            join if self.monoblocs > 1 else self.full_charge(),
            *within(climate, stabilise(clause)),
        )

    def discharge(self, clause: str, rate: Rate, time: str, start: str) -> Discharge:
        """To the end voltage. `time` and `start` name its duration and the initial temperature t0."""
        record = (Reading(start, "°C", at=timedelta(0)), Reading(time, "min"))
        return Discharge(clause=clause, current=rate.current, until=self.end_voltage, record=record)


def by_hand(clause: str) -> Charge:
    return Charge(clause=clause, voltage=None, current=None, time=at_least(minutes(0)), by_hand=True)


def stabilise(clause: str) -> Pause:
    return Pause(clause=clause, time=exactly(hours(18), hours(2)))


def timed(time: timedelta) -> Span:
    """A time for which the clause gives no tolerance."""
    return exactly(time, time * TIME_ACCURACY)


def time_field(name: str, label: str) -> Number:
    return Number(name, label, "min", 0, 3000, help="In decimal minutes: 2 h 5 min 30 s is 125.5.")


def start_field(name: str, label: str, *, required: bool = True) -> Number:
    where = "Of the centre cell's electrolyte, the middle of a VRLA case's longest wall, or the bath (4.2.6)."
    return Number(name, label, "°C", -40, 80, required=required, help=where)


def correction(start_c: Decimal, reference_c: Decimal, per_k: str = "0.006") -> Decimal:
    """What a capacity or running time is divided by, as in 5.2.2 j)."""
    return 1 + Decimal(per_k) * (start_c - reference_c)
