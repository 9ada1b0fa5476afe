"""The tests of one discharge: capacities (5.2 to 5.5, 6.2) and running times (6.3, 6.4)."""

from decimal import Decimal

from standards.criteria import Limit, Quantity, Values
from standards.fields import Number
from standards.figures import rounded, with_unit
from standards.iec63193.product import Rate
from standards.iec63193.unit import GOLF_CAR, WHEELER, Duty, Unit, chamber, correction, start_field, time_field
from standards.method import Method
from standards.procedure import Climate, Operator, Procedure, within

TIME = Quantity("duration_min", "Discharge time", "min", 1)
START = Quantity("start_c", "Initial temperature t0", "°C", 1)
MASS_G = "mass_g"
CAPACITY_AH = "capacity_ah"
RUNNING_MIN = "running_min"

_CURRENT = Quantity("current_a", "Discharge current", "A", 2)
_MASS = Quantity("mass_kg", "Mass", "kg", 2)
_FIELDS = (time_field(TIME.name, TIME.label), start_field(START.name, START.label))


def _procedure(unit: Unit, clause: str, rate: Rate, climate: Climate) -> Procedure:
    return (*unit.prepared(clause, climate), *within(climate, unit.discharge(clause, rate, TIME.name, START.name)))


def _corrected(duty: Duty) -> Quantity:
    return Quantity(CAPACITY_AH, f"Capacity corrected to {duty.reference_c} °C", "Ah", 2)


def rated_capacity(unit: Unit, clause: str, title: str, *, duty: Duty, hours: int, percent: int) -> Method:
    """A monobloc is weighed before its first discharge."""
    rate = unit.product.rate(hours)
    weigh = Operator(
        clause=f"{clause}.2 d)",
        instruction="Weigh the monobloc without its removable connectors and accessories.",
        enters=(MASS_G,),
    )

    def derive(values: Values) -> dict[str, Decimal]:
        capacity_ah = rate.capacity_ah(values[TIME.name], correction(values[START.name], duty.reference_c))
        weighed = [run[MASS_G] for run in (*unit.earlier, values) if MASS_G in run]
        mass = {_MASS.name: weighed[-1] / 1000} if weighed else {}
        return {_CURRENT.name: rate.amps, CAPACITY_AH: capacity_ah, **mass}

    share = f"C{hours}" if percent == 100 else f"{percent} % of C{hours}"
    return Method(
        clause,
        title,
        procedure=(*(() if unit.earlier else (weigh,)), *_procedure(unit, f"{clause}.2", rate, duty.climate)),
        fields=(*_FIELDS, Number(MASS_G, "Mass", "g", 300, 200_000, required=False)),
        derive=derive,
        criteria=(TIME, START, _CURRENT, Limit(_corrected(duty), "≥", rate.ah * percent / 100, share), _MASS),
    )


def high_rate(unit: Unit, clause: str, title: str) -> Method:
    i2 = unit.product.rate(2)
    rate = i2.times("3.6")

    def derive(values: Values) -> dict[str, Decimal]:
        divisor = correction(values[START.name], WHEELER.reference_c, per_k="0.01")
        return {_CURRENT.name: rate.amps, CAPACITY_AH: rate.capacity_ah(values[TIME.name], divisor)}

    return Method(
        clause,
        title,
        procedure=_procedure(unit, "5.4.2", rate, WHEELER.climate),
        fields=_FIELDS,
        derive=derive,
        criteria=(TIME, START, _CURRENT, Limit(_corrected(WHEELER), "≥", Decimal("0.75") * i2.ah, "75 % of C2")),
    )


def cold_capacity(unit: Unit, clause: str, title: str, *, temperature_c: int) -> Method:
    rate = unit.product.rate(2)

    def guidance_ah(values: Values) -> Decimal:
        # A monobloc that was in fact nearer to 0 °C must not have the benefit of the guidance for −18 °C.
        return rate.ah * Decimal("0.8" if temperature_c == 0 or values[START.name] > -9 else "0.7")

    basis = "80 % of C2" if temperature_c == 0 else "70 % of C2 at −18 °C, 80 % at 0 °C"
    return Method(
        clause,
        title,
        procedure=_procedure(unit, "5.5.2", rate, chamber(temperature_c, 1)),
        fields=_FIELDS,
        derive=lambda values: {_CURRENT.name: rate.amps, CAPACITY_AH: rate.capacity_ah(values[TIME.name])},
        criteria=(TIME, START, _CURRENT, Limit(Quantity(CAPACITY_AH, "Capacity", "Ah", 2), "≥", guidance_ah, basis)),
    )


def running_time(unit: Unit, clause: str, title: str) -> Method:
    guidance = Decimal("0.8") * unit.product.rating("running_min"), "80 % of the rated time"
    return _running_time(unit, clause, title, GOLF_CAR.climate, guidance)


def cold_running_time(unit: Unit, clause: str, title: str) -> Method:
    """Without a time achieved at 30 °C, A.3.3 has nothing to refer to."""
    guidance = None
    if (warm_min := unit.running_30c_min) is not None:
        guidance = Decimal("0.75") * warm_min, f"75 % of {with_unit(rounded(warm_min, 2), 'min')} at 30 °C"
    return _running_time(unit, clause, title, chamber(5, 1), guidance)


def _running_time(
    unit: Unit, clause: str, title: str, climate: Climate, guidance: tuple[Decimal, str] | None
) -> Method:
    rate, reference_c = unit.product.running_rate, climate.temperature.value
    voltage = Quantity("voltage_v", "Nominal voltage", "V", 0)
    time = Quantity(RUNNING_MIN, f"Running time corrected to {reference_c} °C", "min", 1)
    return Method(
        clause,
        title,
        procedure=_procedure(unit, f"{clause}.2", rate, climate),
        fields=_FIELDS,
        derive=lambda values: {
            voltage.name: Decimal(unit.product.voltage_v),
            _CURRENT.name: rate.amps,
            RUNNING_MIN: values[TIME.name] / correction(values[START.name], reference_c),
        },
        criteria=(TIME, START, voltage, _CURRENT, Limit(time, "≥", *guidance) if guidance else time),
    )
