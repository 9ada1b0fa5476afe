"""A program that rewrites a workbook's sheets as CSV, or a Parquet file afresh, and prints what it wrote as JSON.

It is a process of its own, with capped memory, because a few bytes of either can make their reader ask for
hundreds of gigabytes, and that ends a process without raising an exception.
"""

import csv
import json
import sys
from datetime import timedelta
from pathlib import Path


def _text(cell: object) -> object:
    if isinstance(cell, float):
        return int(cell) if cell.is_integer() else cell
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return cell


def _parquet(source: Path, folder: Path, most_bytes: int) -> list[tuple[str, str, int]]:
    import polars as pl

    path = folder / "parquet"
    # Uncompressed, so that the limit on the file's size is one on what it unpacks to.
    pl.scan_parquet(source, glob=False).sink_parquet(path, compression="uncompressed", statistics=False)
    if path.stat().st_size > most_bytes:
        sys.exit("too large")
    return [(path.name, "", 0)]


def _workbook(source: Path, folder: Path, most_bytes: int) -> list[tuple[str, str, int]]:
    from python_calamine import CalamineWorkbook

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


def _cap(most_bytes: int, most_memory: int) -> None:
    if sys.platform == "linux":
        import resource

        limits = {resource.RLIMIT_CORE: 0, resource.RLIMIT_FSIZE: most_bytes, resource.RLIMIT_DATA: most_memory}
        for kind, most in limits.items():
            allowed = resource.getrlimit(kind)[0]
            if allowed == resource.RLIM_INFINITY or allowed > most:
                resource.setrlimit(kind, (most, most))


if __name__ == "__main__":
    convert = {"workbook": _workbook, "Parquet file": _parquet}[sys.argv[1]]
    _cap(int(sys.argv[4]), int(sys.argv[5]))
    print(json.dumps(convert(Path(sys.argv[2]), Path(sys.argv[3]), int(sys.argv[4]))))
