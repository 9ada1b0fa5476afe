"""The marking: 4.1, 4.2, and Annexes A and C."""

import re
import unicodedata
from collections.abc import Iterator
from decimal import Decimal

from standards.criteria import Check, Limit, Quantity, Values
from standards.en50342_1.product import Product, claim_conflicts
from standards.evaluation import Finding, summary
from standards.fields import Choices, Field, Number, Numbers, Text
from standards.figures import plain, with_unit

# What must be present: clause, then label.
_MARKS = {
    "manufacturer": ("4.1 a)", "Manufacturer or supplier"),
    "safety_symbols": ("4.1 e)", "Six coloured safety symbols, grouped on the top, without text"),
    "recycling": ("4.1 f)", "Collection and recycling marks of EN 61429"),
    "vrla": ("4.1 g)", "The letters VRLA"),
    "production_date": ("4.1 h)", "Production date, plain or in a code"),
    "polarity": ("4.2", "Polarity, as the standard for its size requires"),
}
_SIDES = ("width", "height")

FIELDS: tuple[Field, ...] = (
    Text("text", "Ratings and levels as printed", 2000, 3, help="Copy them from the label, in their order."),
    Choices("present", "Marks that are present", {name: label for name, (_, label) in _MARKS.items()}),
    Numbers("label_mm", "Size of the label", "mm", 1, 2000, parts=_SIDES),
    Numbers("largest_side_mm", "Size of the battery's largest side", "mm", 10, 2000, parts=_SIDES),
    Number("character_mm", "Character height", "mm", 0, 200),
    Number("symbol_mm", "Size of the safety symbols", "mm", 0, 200),
)

# Not after a letter, so that the 20 of "C20" and the 1 of "V1" are no ratings. Nor a current under another standard.
_RATING = r"(?<![A-Z\d.,])(\d+(?:[.,]\d+)?)[ \t]*{unit}(?=EN|[^A-Z]|$)"
_OTHER_STANDARD = r"(?![ \t]*\(?[ \t]*(?:SAE|IEC|DIN|JIS|BCI|MCA|GOST))"
_AMPS = r"(?:A(?![ \t·.]?H(?![A-Z]))|AMPS?)"
_LEVELS = re.compile(r"(?<![A-Z\d])[WCVE]\d(?:[ \t]*[^\w\s]?[ \t]*[WCVE]\d){3}(?!\d)")


def findings(product: Product, marking: Values | None) -> Iterator[Finding]:
    for clause, conflict in claim_conflicts(product):
        check = Check("Claimed levels", "may be claimed together", product.levels, False)
        yield Finding("marking", clause, "Claimed levels", "fail", conflict, checks=(check,), reading="claims")
    if marking is None:
        yield Finding("marking", "4.1", "Marking", "open", "The marking has not been checked yet.")
        return
    text = unicodedata.normalize("NFKC", marking["text"]).upper()
    text = re.sub("[‐‑‒–—−]", "-", text)
    # A label may also give a charging voltage, so only whole battery voltages are taken for nominal ones.
    volts = {value for value in _ratings(text, "V(?:OLTS?)?") if value % 6 == 0}
    yield _agrees("4.1 b)", "Nominal voltage", "V", Decimal(product.voltage_v), volts)
    yield _agrees("4.1 c)", "Nominal capacity", "Ah", product.c20_ah, _ratings(text, "A[ \t·.]?H"))
    yield _agrees("4.1 d)", "Cranking current", "A", product.icc_a, _ratings(text, _AMPS, _OTHER_STANDARD))
    levels = sorted({re.sub(r"[ \t]*-[ \t]*", "-", found) for found in _LEVELS.findall(text)})
    yield _finding(
        "Annex C", Check("Levels", product.levels, ", ".join(levels) or "not found", levels == [product.levels])
    )
    present = {*marking["present"], *(["vrla"] if re.search(r"\bVRLA\b", text) else [])}
    for name, (clause, label) in _MARKS.items():
        if name != "vrla" or product.valve_regulated:
            yield _finding(
                clause, Check(label, "present", "present" if name in present else "missing", name in present)
            )
    (label_w, label_h), (side_w, side_h) = marking["label_mm"], marking["largest_side_mm"]
    sizes = {**marking, "share": 100 * label_w * label_h / (side_w * side_h)}
    share = Quantity("share", "Label area, of the largest side", "%", 1)
    yield _finding("4.1", *Limit(share, "≥", Decimal(3)).check(sizes))
    symbols = Quantity("symbol_mm", "Size of the safety symbols", "mm", 1)
    yield _finding("Annex A", *Limit(symbols, "≥", Decimal(10)).check(sizes))
    characters = Quantity("character_mm", "Character height", "mm", 1)
    (height,) = Limit(characters, "≥", Decimal(3), "recommended").check(sizes)
    yield Finding(
        "marking",
        "4.1",
        height.label,
        "met" if height.met else "missed",
        summary([height]),
        checks=(height,),
        reading=None if height.met else "marking",
    )


def _ratings(text: str, unit: str, unless: str = "") -> set[Decimal]:
    pattern = _RATING.format(unit=unit) + unless
    # "12V80Ah640A" is printed without spaces too.
    spaced = re.sub(r"(?<=\d)(V|AH)(?=\d{2})", r"\1 ", text)
    return {Decimal(found.replace(",", ".")) for found in re.findall(pattern, spaced)}


def _agrees(clause: str, label: str, unit: str, declared: Decimal, printed: set[Decimal]) -> Finding:
    shown = ", ".join(with_unit(plain(value), unit) for value in sorted(printed)) or "not found"
    return _finding(clause, Check(label, with_unit(plain(declared), unit), shown, printed == {declared}))


def _finding(clause: str, check: Check) -> Finding:
    message = f"{check.label}: {check.value}. Required: {check.requirement}."
    return Finding("marking", clause, check.label, "pass" if check.met else "fail", message, checks=(check,))
