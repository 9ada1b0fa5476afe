"""A recording's table in a file of any kind: its headings, its first rows, and its cells block by block."""

import csv
import io
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import polars as pl

from instruments.traces.headings import NEEDED, missing, recognise
from instruments.traces.mapping import Mapping
from instruments.traces.text import (
    HEAD_BYTES,
    MOST_COLUMNS,
    Layout,
    find_layout,
    head_of,
    split,
    swallows_rows,
    without_stray_quotes,
)
from instruments.traces.unpacking import Sheet, unpacked
from standards.errors import Refusal
from standards.fields import quoted

MOST_ROWS = 20_000_000
BLOCK_BYTES = 8_000_000
ROW = "row"
# The name, in a block, of whatever stands to the right of the last heading.
BEYOND = "beyond"
_BLOCK_ROWS = 1_000_000
# Cyclers go on to a new sheet at about the 65,536 rows that old workbooks could hold.
_FULL_SHEET_ROWS = 60_000
_MOST_TOTALS = 10
_TOTALS = re.compile(rb'(?i)(^|[,;\t|"])(totals?|sum|summe|gesamt|average|mean|mittelwert|(min|max)(imum)?):?[,;\t|"]')


@dataclass(frozen=True)
class Table:
    """`units` is the row of units under the headings, or empty. A table may run on over several sheets."""

    sheets: tuple[Sheet, ...]
    layout: Layout
    units: list[str]

    def blocks(
        self, wanted: dict[str, int], numeric: Collection[str], warnings: list[str]
    ) -> Iterator[tuple[pl.DataFrame, float]]:
        """The wanted columns with ROW, and the share of the file that is done.

        Columns come as text, except that the `numeric` ones come as numbers where that takes no interpreting.
        """
        if self.sheets[0].parquet:
            yield from _parquet_blocks(self.sheets[0].path, wanted)
            return
        row, size, done = self.layout.lines + 1, sum(sheet.path.stat().st_size for sheet in self.sheets), 0
        for sheet in self.sheets:
            for text, position in _pieces(sheet.path, self.layout.lines):
                if not text.endswith(b"\n"):
                    text = self._without_cut_row(text, warnings)
                if position == sheet.path.stat().st_size:
                    text = self._without_totals(text, warnings)
                block = self._parse(text, wanted, numeric).with_row_index(ROW, row)
                row += block.height
                _limit_rows(row - self.layout.lines - 1)
                yield block, (done + position) / size
            done += sheet.path.stat().st_size

    def _without_cut_row(self, text: bytes, warnings: list[str]) -> bytes:
        """A file that was copied while the cycler wrote it ends in mid-row, perhaps in mid-number."""
        whole, _, last = text.rpartition(b"\n")
        cells = last.count(self.layout.separator.encode()) + 1
        if re.search(rb"\d", last) and cells < min(map(len, self.layout.sample[:-1]), default=0):
            warnings.append("The last row is cut short, and was left out. The file may be incomplete.")
            return whole
        return text

    def _without_totals(self, text: bytes, warnings: list[str]) -> bytes:
        """Totals that someone added in a spreadsheet would pass for a measurement."""
        lines = text.rstrip().rsplit(b"\n", _MOST_TOTALS)
        first = next((index for index, line in enumerate(lines[1:], start=1) if _TOTALS.search(line)), 0)
        # A word that stands in every row, such as an operator called Max, is no label.
        if first < 2 or any(re.search(rb"\d", line) and not _TOTALS.search(line) for line in lines[first:]):
            return text
        warnings.append("Totals or averages below the last measurement were passed over.")
        return b"\n".join(lines[:first])

    def _parse(self, text: bytes, wanted: dict[str, int], numeric: Collection[str]) -> pl.DataFrame:
        separator, width = self.layout.separator, len(self.layout.headings)
        if separator == " ":
            text, separator = re.sub(rb" +", b"\t", re.sub(rb"(?m)^ +", b"", text)), "\t"
        names = {index: name for name, index in (wanted | {BEYOND: width}).items()}

        def read(source: bytes, numbers: Collection[str]) -> pl.DataFrame:
            columns = [names.get(index, str(index)) for index in range(width + 1)]
            rows = pl.scan_csv(
                source,
                has_header=False,
                separator=separator,
                quote_char='"' if b'"' in source else None,
                schema={name: pl.Float64 if name in numbers else pl.String for name in columns},
                encoding="utf8" if source.isascii() else "utf8-lossy",
                truncate_ragged_lines=True,
                missing_columns="insert",
                extra_columns="ignore",
                raise_if_empty=False,
            )
            return rows.select(*names.values()).collect()

        for numbers in (numeric, ()):
            with suppress(pl.exceptions.ComputeError):
                block = read(text, numbers)
                if b'"' not in text or block.height == text.count(b"\n") + (not text.endswith(b"\n")):
                    return block
        return read(_one_row_a_line(text.decode(errors="replace"), separator, width), ())


def _one_row_a_line(text: str, separator: str, width: int) -> bytes:
    """Mends notes that run over lines, and stray quotation marks, which must not swallow the rows below them."""
    for attempt in (text, without_stray_quotes(text)):
        with suppress(Refusal):
            rows = [cells for _, cells in split(attempt, separator)]
            if not any(swallows_rows(cells, separator, width) for cells in rows):
                mended = io.StringIO()
                writer = csv.writer(mended, delimiter=separator, lineterminator="\n")
                writer.writerows([cell.replace("\n", " ") for cell in cells] for cells in rows)
                return mended.getvalue().encode()
    raise Refusal("A cell takes in the rows below it. Look for a stray quotation mark.")


@contextmanager
def open_table(path: Path, mapping: Mapping) -> Iterator[Table]:
    with unpacked(path) as sheets:
        try:
            yield _choose(sheets, mapping)
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
            cause = str(error).partition("\n")[0][:120]
            raise Refusal(f"The file is damaged, and cannot be read as a table ({cause}).") from error


def _choose(sheets: list[Sheet], mapping: Mapping) -> Table:
    """Of a workbook's sheets, the longest that has a recording's columns, with those that continue it."""
    tables = []
    for sheet in sheets:
        try:
            tables.append(_table(sheet, mapping))
        except Refusal:
            if sheet is sheets[-1] and not tables:
                raise
    best = max(tables, key=lambda table: (_known(table.layout.headings, mapping), table.sheets[0].rows))
    alike = [table.sheets[0] for table in tables if table.layout.headings == best.layout.headings]
    for sheet, following in pairwise(alike):
        if sheet.rows < _FULL_SHEET_ROWS:
            raise Refusal(
                f"The sheets {quoted(sheet.name)} and {quoted(following.name)} each hold a recording. "
                "Save the one that you mean as a file of its own."
            )
    return replace(best, sheets=tuple(alike))


def _known(headings: Sequence[str], mapping: Mapping) -> int:
    return len(NEEDED) - len(missing(recognise(headings, (), mapping)))


def _table(sheet: Sheet, mapping: Mapping) -> Table:
    if sheet.parquet:
        rows = pl.scan_parquet(sheet.path, glob=False)
        schema = rows.collect_schema()
        if not 0 < len(schema) <= MOST_COLUMNS:
            raise Refusal(f"The file has {len(schema):,} columns; from 1 to {MOST_COLUMNS:,} can be read.")
        first = _plain(rows.head(100), dict(zip(map(str, range(len(schema))), range(len(schema)), strict=True)))
        sample = first.select(pl.all().cast(pl.String).fill_null("")).collect().rows()
        return Table((sheet,), Layout("", schema.names(), 0, [list(row) for row in sample]), [])
    layout = find_layout(head_of(sheet.path)[1], lambda cells: _known(cells, mapping), len(NEEDED))
    if layout.sample and not any(re.match(r"\W*\d", cell) for cell in layout.sample[0]):
        return Table((sheet,), replace(layout, sample=layout.sample[1:]), layout.sample[0])
    return Table((sheet,), layout, [])


def _plain(rows: pl.LazyFrame, wanted: dict[str, int]) -> pl.LazyFrame:
    """Parquet's many types, as numbers or as the text that a CSV file would hold."""
    types = rows.collect_schema().dtypes()

    def plain(index: int) -> pl.Expr:
        column, kind = pl.nth(index), types[index]
        if kind == pl.Duration:
            micro = column.dt.total_microseconds()
            return pl.format("{}:{}:{}", micro // 3_600_000_000, micro // 60_000_000 % 60, micro % 60_000_000 / 1e6)
        if kind.is_nested() or kind == pl.Binary:
            return pl.lit(None, pl.String)
        return column.cast(pl.Float64 if kind.is_float() or kind.is_integer() else pl.String)

    return rows.select(plain(index).alias(name) for name, index in wanted.items())


def _parquet_blocks(path: Path, wanted: dict[str, int]) -> Iterator[tuple[pl.DataFrame, float]]:
    rows = pl.scan_parquet(path, glob=False)
    height = rows.select(pl.len()).collect().item()
    _limit_rows(height)
    for start in range(0, height, _BLOCK_ROWS):
        block = _plain(rows.slice(start, _BLOCK_ROWS), wanted).collect().with_row_index(ROW, start + 1)
        yield block.with_columns(pl.lit(None, pl.String).alias(BEYOND)), (start + block.height) / height


def _pieces(path: Path, skip_lines: int) -> Iterator[tuple[bytes, int]]:
    """Whole lines in UTF-8, and the position reached in the file."""
    encoding, head = head_of(path)
    # Short lines would make a block of very many rows.
    size = min(BLOCK_BYTES, _BLOCK_ROWS * len(head) // (head.count("\n") + head.count("\r") + 1) + 1)
    with path.open("rb") as file, io.TextIOWrapper(file, encoding, errors="replace") as text:
        as_it_is = encoding == "utf-8" and not re.search("\r[^\n]", head)
        for _ in range(skip_lines):
            (file if as_it_is else text).readline()
        while piece := _whole_lines(file, size) if as_it_is else (text.read(size) + text.readline(HEAD_BYTES)).encode():
            if len(piece) - piece.rfind(b"\n") > HEAD_BYTES:
                raise Refusal(f"A line of the file is longer than {HEAD_BYTES:,} characters, so this is no table.")
            yield piece, file.tell()


def _whole_lines(file: io.BufferedReader, size: int) -> bytes:
    """Looks for the line's end first, which saves copying the block to add it."""
    start = file.tell()
    file.seek(start + size)
    size += len(file.readline(HEAD_BYTES))
    file.seek(start)
    return file.read(size)


def _limit_rows(rows: int) -> None:
    if rows > MOST_ROWS:
        raise Refusal(f"The file has more than the limit of {MOST_ROWS:,} rows. Export less, or export in parts.")
