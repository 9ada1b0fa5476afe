"""The flame retardant venting system (P), which can blow up the battery."""

from decimal import Decimal

from standards.as2149.charging import Battery
from standards.as2149.product import Product
from standards.criteria import Absent, Noted
from standards.fields import Text, YesNo
from standards.figures import plain
from standards.method import Method
from standards.procedure import Charge, Operator, Procedure, Target, at_least, at_most, between, hours, minutes

PRECAUTIONS = (
    "This test can cause an explosion, and hydrogen can burn unseen. Do not start unless all of P4 is met.",
    "Everything but the charger is inside an explosion chamber that vents outdoors (P4 a).",
    "The charger is outside, within reach. Its circuit has two emergency switches: one beside it, and one 3 m or more "
    "from the chamber (P4 b).",
    "A test area, such as 3 m² or more, is set aside. Signs keep others out whenever a circuit could be live (P4 c).",
    "Its entrance is marked, and closed to anyone who lacks full protection or does not know these rules (P4 d).",
    "There is no smoking, flame, unguarded lamp or other source of sparks in the area (P4 e).",
    "Everyone in the area wears full face protection (P4 f).",
    "The spark circuit has its own emergency switch within reach (P4 g).",
    "The chamber's fan runs throughout. Nobody opens the chamber until charging and sparking have been off for 15 min "
    "with the fan on (P4 h).",
)


def flame_retardance(battery: Battery) -> Method:
    """The gassing charge is given by hand: it runs beside the sparks, behind the emergency switches of P4."""
    product = battery.product
    ignition = Absent("ignition", f"Ignition inside the {'fixture' if product.vent_fixture else 'battery'}")
    hot_cold = Operator(
        clause="P5.2.3",
        instruction="Three times over, keep the vent at \N{MINUS SIGN}28.9 °C for 16 h and then at 71.1 °C for 8 h.",
        time=at_least(hours(72)),
    )
    preconditioning = "heat and cold, then overcharge (P5.2.3)" if product.vent_hot_cold else "overcharge (P5.2.2)"
    return Method(
        clause="P",
        title="Flame retardant venting system",
        procedure=(
            *battery.full_charge(),
            *((hot_cold,) if product.vent_hot_cold else ()),
            Operator(clause="P5.1", instruction=_arrangement(product)),
            Charge(
                clause="P5.2.2",
                voltage=None,
                current=Target(Decimal(3), Decimal(1)),
                time=between(hours(16), hours(24)),
            ),
            *_sparking(product),
            Operator(clause="P7", instruction="Note whether the gas inside ignited.", enters=(ignition.name,)),
        ),
        fields=(YesNo(ignition.name, ignition.label),),
        criteria=(Noted(Text("preconditioning", "Preconditioning"), preconditioning), ignition),
        precautions=PRECAUTIONS,
        photos=True,
    )


def _arrangement(product: Product) -> str:
    setup = (
        "Fit the vent to the fixture as in Figures P4 and P5: water to 3 mm below the top, the gas inlet well under "
        "it, and the film sealed."
        if product.vent_fixture
        else "Set the battery up in the explosion chamber as in Figure P2 or P3."
    )
    return f"{setup} Check that gas leaves only by the vents, and that the spark's own battery is fully charged."


def _sparking(product: Product) -> Procedure:
    return (
        Operator(
            clause="P5.3",
            instruction="The room is at 25 ± 5 °C, and the battery should be at 27 °C and gassing strongly. By hand, "
            f"charge it at {plain(Decimal('2.92') * product.cells)} V, less {plain(product.v('0.038'))} V for each "
            "degree above 27 °C, with 40 A at most. Once the gas flow is steady (1 min to 5 min), make six or more "
            "sparks of at least 0.02 mJ at each vent, 10 s apart and 13 mm into the flow, so that the gas lights. If "
            "the battery catches fire, wait until it goes out or the gas inside ignites.",
            time=at_most(hours(1)),
        ),
        Operator(
            clause="P4(h)",
            instruction="Break the charging and spark circuits. Keep the fan on and the chamber shut.",
            time=at_least(minutes(15)),
        ),
    )
