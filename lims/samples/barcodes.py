"""Code 128 barcodes, which any handheld scanner reads."""

import re

from barcode import Code128

QUIET_MODULES = 10


def bars(text: str) -> tuple[int, list[tuple[int, int]]]:
    """The code's whole width, and each bar's start and width, in modules."""
    (modules,) = Code128(text).build()
    found = [(QUIET_MODULES + bar.start(), len(bar.group())) for bar in re.finditer("1+", modules)]
    return len(modules) + 2 * QUIET_MODULES, found
