"""A program that writes a workbook's sheets as CSV, and prints their files, names and row counts as JSON.

It is a process of its own, with capped memory, because a workbook of a few bytes can name a cell so far out that
the reader asks for hundreds of gigabytes, and that ends a process without raising an exception.
"""

import csv
import json
import sys
from datetime import timedelta
from pathlib import Path

from python_calamine import CalamineWorkbook


def _text(cell: object) -> object:
    if isinstance(cell, float):
        return int(cell) if cell.is_integer() else cell
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return cell


def _convert(source: Path, folder: Path, most_bytes: int) -> list[tuple[str, str, int]]:
    sheets = []
    with source.open("rb") as file:
        workbook = CalamineWorkbook.from_filelike(file)
    for number, name in enumerate(workbook.sheet_names):
        sheet = workbook.get_sheet_by_index(number)
        if not sheet.height:
            continue
        path = folder / f"sheet-{number}"
        with path.open("w", encoding="utf-8", newline="") as text:
            writer = csv.writer(text, lineterminator="\n")
            for row in sheet.iter_rows():
                most_bytes -= writer.writerow(map(_text, row))
                if most_bytes < 0:
                    sys.exit("too large")
        sheets.append((path.name, name, sheet.height))
    return sheets


if __name__ == "__main__":
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        allowed = resource.getrlimit(resource.RLIMIT_DATA)[0]
        if allowed == resource.RLIM_INFINITY or allowed > int(sys.argv[4]):
            resource.setrlimit(resource.RLIMIT_DATA, (int(sys.argv[4]),) * 2)
    print(json.dumps(_convert(Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3]))))
