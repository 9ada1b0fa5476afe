"""Section 2: identification, the warning label, polarity and the terminal posts."""

from collections.abc import Iterator
from decimal import Decimal

from standards.as2149.product import Product
from standards.criteria import Check, Limit, Quantity, Range, Values
from standards.evaluation import Finding, summary
from standards.fields import Choices, Field, Number, YesNo

# Each with its clause, then its label.
_MARKS = {
    "manufacturer": ("2.1(a)", "Name or trademark of the manufacturer or supplier"),
    "address": ("2.1(b)", "Address of the manufacturer or supplier"),
    "cca": ("2.1(c)", "Rated cold cranking amps"),
    "rc": ("2.1(d)", "Rated reserve capacity"),
    "c20": ("2.1(e)", "20-hour capacity"),
    "max_charge_voltage": ("2.1(f)", "Highest safe charging voltage"),
    "warning_label": ("2.2", "Warning label: Figure 2.1, and the advice on explosive gas and acid"),
    "positive_terminal": ("2.3.1", "Plus sign, indented or raised, on or beside the positive terminal"),
    "density": ("3.5", "The manufacturer's own electrolyte density"),
}
_FAULTS = {
    "illegible": ("2.1", "A marking or label is not legible, or not durable"),
    "warning_hidden": ("2.2", "The warning label is not prominent, or would be hidden in the vehicle"),
    "warning_contrast": ("2.2", "The warning does not contrast with its background"),
    "negative_terminal": ("2.3.2", "A minus sign has the wrong form, place or size"),
    "colours": ("2.3.3", "Polarity is coloured, but not red for plus and black or blue for minus"),
    "recycling": ("2.5", "A recycling symbol departs from IEC 61429"),
}
_WORD = Quantity("warning_word_mm", "Height of the word WARNING", "mm", 1)
_TEXT = Quantity("warning_text_mm", "Height of the warning's text", "mm", 1)
_PLUS = Quantity("plus_mm", "Size of the plus sign", "mm", 1)
_POSTS = (
    Quantity("positive_post_mm", "Diameter D of the positive post", "mm", 2),
    Quantity("negative_post_mm", "Diameter D of the negative post", "mm", 2),
)
# Table 2.2: the largest diameters of the positive and the negative post, and how much less they may be.
_DIAMETERS_MM = {"T1": (Decimal("14.7"), Decimal("13.0")), "T2": (Decimal("19.5"), Decimal("17.9"))}
_UNDERSIZE_MM = Decimal("0.3")

FIELDS: tuple[Field, ...] = (
    Choices(
        "present",
        "Marks that are present",
        {name: label for name, (_, label) in _MARKS.items()},
        help="Count a rating only if it is the declared one.",
    ),
    YesNo(
        "address_exempt",
        "The address may be left out",
        required=False,
        help="Only for a firm that is represented in each State and Territory, and whose catalogues give the address.",
    ),
    *(Number(size.name, size.label, "mm", 0, 200, help="0 if there is none.") for size in (_WORD, _TEXT)),
    *(Number(size.name, size.label, "mm", 0, 200, required=False) for size in (_PLUS, *_POSTS)),
    Choices("faults", "Faults that were found", {name: label for name, (_, label) in _FAULTS.items()}, required=False),
)


def findings(product: Product, marking: Values | None) -> Iterator[Finding]:
    if marking is None:
        yield Finding("marking", "2.1", "Marking", "open", "The marking has not been checked yet.")
        return
    needless = {"cca", "rc"} if product.deep_cycle else {"c20"}
    if not product.density_kg_l:
        needless.add("density")
    for name, (clause, label) in _MARKS.items():
        present = name in marking["present"]
        if name == "address" and not present and marking.get("address_exempt"):
            yield _required(clause, Check(label, "present, or exempt", "exempt", True))
        elif name not in needless:
            yield _required(clause, Check(label, "present", "present" if present else "missing", present))
    for size, least_mm in ((_WORD, 3), (_TEXT, 2)):
        yield _required("2.2", *Limit(size, "≥", Decimal(least_mm)).check(marking))
    for name in marking.get("faults", ()):
        clause, label = _FAULTS[name]
        yield _required(clause, Check(label, "none allowed", "seen", False))
    for check in Limit(_PLUS, "≥", Decimal(5), "recommended").check(marking):
        yield _recommended("2.3.1", check)
    yield from (_recommended("2.6", check) for check in _posts(product, marking))


def _posts(product: Product, marking: Values) -> list[Check]:
    """Against the declared type or, with none declared, the one to which both posts come closest."""

    def distance(kind: str) -> Decimal:
        pairs = zip(_POSTS, _DIAMETERS_MM[kind], strict=True)
        return sum((abs(marking.get(post.name, most) - most) for post, most in pairs), Decimal(0))

    kind = product.terminal or min(_DIAMETERS_MM, key=distance)
    return [
        check
        for post, most in zip(_POSTS, _DIAMETERS_MM[kind], strict=True)
        for check in Range(post, most - _UNDERSIZE_MM, most, f"{kind}, preferred").check(marking)
    ]


def _required(clause: str, check: Check) -> Finding:
    return Finding("marking", clause, check.label, "pass" if check.met else "fail", summary([check]), checks=(check,))


def _recommended(clause: str, check: Check) -> Finding:
    reading = None if check.met else "marking"
    return Finding(
        "marking",
        clause,
        check.label,
        "met" if check.met else "missed",
        summary([check]),
        checks=(check,),
        reading=reading,
    )
