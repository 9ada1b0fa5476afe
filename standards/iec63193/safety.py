"""The spark test (5.14, 6.11) and the burning class of the plastic (5.15, 6.12)."""

from standards.criteria import Absent, Expected
from standards.fields import Choice, YesNo
from standards.iec63193.cycling import PRECYCLES, PRECYCLES_FIELD, precycling
from standards.iec63193.product import BURNING_CLASSES
from standards.iec63193.unit import ROOM_25, Duty, Unit, timed
from standards.method import Method
from standards.procedure import Charge, Operator, Pause, Span, exactly, hours, minutes, within


def spark(unit: Unit, clause: str, title: str, *, duty: Duty) -> Method:
    current, where = unit.product.rate(duty.hours).current, f"{clause}.2"
    explosion = Absent("explosion", "Internal explosion or rapid combustion")
    # The sparks need the current on. Six of them take a minute, and there may be a vent to each cell.
    gassing = Span(minutes(50 + unit.product.cells), timed(minutes(50)).least, None)
    return Method(
        clause,
        title,
        procedure=(
            *precycling(unit, f"{where} d)", duty),
            *within(
                ROOM_25,
                # The text gives the cooling no time.
                Pause(clause=f"{where} e)", time=Span(hours(4), hours(0), None)),
                Operator(clause=f"{where} e)", instruction="See that the monobloc has cooled to this temperature."),
                Charge(
                    clause=f"{where} e)",
                    voltage=unit.volts("2.40"),
                    current=current,
                    time=exactly(minutes(240), minutes(30)),
                ),
            ),
            Operator(
                clause=f"{where} f)",
                instruction="See that the source sparks across its gap of 0.5 mm to 2.0 mm. Move the monobloc, with "
                "its spark arrestors, into the explosion test facility. Set a gap in the gas flow 10 mm from every "
                "vent, connect the charger, and arm every safety feature.",
            ),
            Operator(
                clause=f"{where} l)",
                instruction="The charge starts next. After 50 min, with the current still on, fire six sparks at each "
                "gap in turn, about 10 s apart. If the monobloc explodes, cut the current at once.",
            ),
            Charge(clause=f"{where} k)", voltage=None, current=current, time=gassing),
            Operator(
                clause=f"{where} m)",
                instruction="Vent the facility, and enter only when it is safe: a hydrogen flame cannot be seen. Note "
                "whether anything exploded or burnt inside the monobloc.",
                enters=(explosion.name,),
            ),
        ),
        fields=(YesNo(explosion.name, explosion.label), PRECYCLES_FIELD),
        criteria=(PRECYCLES, explosion),
        precautions=(
            "The monobloc may explode. Only qualified staff may do this test.",
            "Use a facility built for it, in which no one and nothing can come to harm: see IEC TR 61430:1997, "
            "clause 3.",
        ),
        photos=True,
    )


def flammability(unit: Unit, clause: str, title: str) -> Method:
    classes = {**BURNING_CLASSES, "none": "not classified"}
    cover = Choice("cover_class", "Class of the cover", classes, required=False, help="Only if its material differs.")
    case = Choice("case_class", "Class of the case", classes)
    halogen_free = YesNo("halogen_free", "Achieved without halogenated compounds")
    return Method(
        clause,
        title,
        procedure=(
            Operator(
                clause=f"{clause}.2 c)",
                instruction="Cut specimens from the case and, if its material differs, the cover, or else take ones "
                "moulded from the same batch. Burn them by IEC 60695-11-4:2011 and IEC 60695-11-10:2013, with "
                "protection from the smoke.",
                enters=(case.name, cover.name),
            ),
            Operator(
                clause=f"{clause}.2 e)",
                instruction="Look up the flame retardant in the certificate of the plastic's vendor or compounder.",
                enters=(halogen_free.name,),
            ),
        ),
        fields=(cover, case, halogen_free),
        criteria=(Expected(cover, ("HB40", "V-0")), Expected(case, ("HB40", "V-0")), Expected(halogen_free, (True,))),
    )
