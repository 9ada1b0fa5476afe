"""The ratings and levels in a label's text, however the printer has set them."""

import re
from dataclasses import dataclass
from decimal import Decimal

from standards.en50342_1.product import Product
from standards.fields import typed

# Not after a letter, so that the 20 of "C20" and the 1 of "V1" are no ratings.
_NUMBER = r"(?<![A-Z\d])(?<!\d[.,])\d{1,5}(?:[.,]\d{1,3})?"
VOLTS = r"[ -]?V(?:OLTS?|DC)?(?![A-Z])"
AMP_HOURS = r" ?A[ ·⋅./-]?H(?![A-Z])"
AMPS = rf"(?!{AMP_HOURS}) ?(?:AMP(?:ERE)?S?|CCA|A)(?![A-Z])"
# What a rating may be measured by. The first of each is this standard's.
CURRENT_BASES = ("EN", "SAE|IEC|DIN|JIS|BCI|MCA|GOST")
_CAPACITY_BASES = ("[CK] ?20|20 ?HR?", r"[CK] ?(?:5|10|100)|(?:5|10|100) ?HR?")
_LEVELS = re.compile(r"(?<![A-Z\d])[WCVE] ?\d(?:\s*[^\w\s]?\s*[WCVE] ?\d){3}(?!\d)")


@dataclass(frozen=True)
class Label:
    voltages_v: set[Decimal]
    capacities_ah: set[Decimal]
    currents_a: set[Decimal]
    levels: set[str]
    vrla: bool


def read_label(printed: str, product: Product) -> Label:
    text, levels = tidied(printed, spaced_thousands=product.icc_a >= 1000)
    return Label(
        # A label may also give a charging voltage or current. The one is no multiple of 6 V, the other is small.
        {volts for volts in _ratings(text, VOLTS) if volts % 6 == 0},
        _ratings(text, AMP_HOURS, *_CAPACITY_BASES),
        {amps for amps in _ratings(text, AMPS, *CURRENT_BASES) if amps >= min(product.c20_ah, product.icc_a)},
        levels,
        bool(re.search(r"\bVRLA\b", text)),
    )


def tidied(printed: str, *, spaced_thousands: bool) -> tuple[str, set[str]]:
    """The text in capitals with each unit after its number, and the levels, which are taken out of it."""
    text = re.sub(r"[^\S\n]+", " ", typed(printed).upper())
    levels = {re.sub(r"\s*-\s*|(?<=[WCVE]) ", lambda gap: gap[0].strip(), found) for found in _LEVELS.findall(text)}
    text = _LEVELS.sub("\n", re.sub(r"EN ?50342(?:-\d)?(?::20\d\d)?", "\n", text))
    # "12V80Ah640AEN" is printed without spaces too.
    text = re.sub(r"(\d ?(?:V|AH)(?=\d)|\d ?A(?=EN|SAE))", r"\1 ", text)
    # "CCA 640" has its unit in front.
    text = re.sub(r"(?<!\d)(?<!\d )\bCCA\b((?: ?\(\w+\))?[ :=]*\d[\d.,]*\d)(?![\d.,]| ?[AV])", r"\1 A", text)
    separators = "[.,'’ ]" if spaced_thousands else "[.,'’]"
    text = re.sub(rf"(?<![A-Z\d.,])([12]){separators}(?=\d{{3}}{AMPS})", r"\1", text)
    return text, levels


def figures(text: str, unit: str, bases: str = "(?!)") -> list[tuple[Decimal, str]]:
    """The numbers with that unit in a tidied text, each with the basis before it, or else after it, if any."""
    basis = rf"(?<![A-Z\d])(?:{bases})(?![A-Z\d])"
    pattern = rf"(?:({basis})[ ):=]*)?({_NUMBER}){unit}(?(1)|(?:[ (/@]*({basis}))?)"
    return [(Decimal(number.replace(",", ".")), before or after) for before, number, after in re.findall(pattern, text)]


def _ratings(text: str, unit: str, ours: str = "(?!)", others: str = "(?!)") -> set[Decimal]:
    """The numbers with that unit, less those on another basis."""
    return {number for number, basis in figures(text, unit, f"{ours}|{others}") if not re.fullmatch(others, basis)}
