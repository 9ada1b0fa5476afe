"""Reading an upload's files as far as the answers allow. It needs no database, and so holds up nobody."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from django.utils.translation import gettext as _

from instruments.conformity.analysis import Analysis, analyse
from instruments.traces.direction import SIGN_IN_DOUBT
from instruments.traces.joining import join
from instruments.traces.mapping import Mapping
from instruments.traces.previewing import Preview, preview
from instruments.traces.reading import read_trace
from instruments.traces.summary import fingerprint
from instruments.traces.table import MOST_ROWS
from instruments.traces.trace import Trace
from lims.labs import files
from lims.labs.language import in_english
from lims.labs.models import StoredFile
from lims.uploads.models import SavedMapping, Upload
from standards.errors import Refusal

# The share of the work that lies in reading the files.
_READING = 0.85


@dataclass
class Reading:
    """`refusal` is a question if it has a `field`. `table` is the top of the file at which the reading stopped.

    `learnt` has the mapping under which each kind of table was read, where the technician wants it remembered.
    """

    refusal: Refusal | None = None
    table: dict[str, Any] | None = None
    learnt: list[tuple[Preview, Mapping]] = field(default_factory=list)
    recording: Trace | None = None
    analysis: Analysis | None = None
    fingerprint: str = ""


@in_english()
def read(
    upload: Upload,
    stored: Sequence[StoredFile],
    saved: Sequence[SavedMapping],
    progress: Callable[[float], None] = lambda share: None,
) -> Reading:
    reading, traces = Reading(), []
    total, done = sum(file.size for file in stored) or 1, 0

    def report(share: float) -> None:
        progress(_READING * (done + share * file.size) / total)

    try:
        for number, file in enumerate(stored, 1):
            with files.local_path(file) as path:
                try:
                    traces.append(_read_file(path, upload, saved, reading, report))
                except Refusal as refusal:
                    place = f"File {number}, {file.name}: " if len(stored) > 1 else ""
                    raise Refusal(f"{place}{refusal}", field=refusal.field) from None
            done += file.size
            if sum(trace.rows for trace in traces) > MOST_ROWS:
                raise Refusal(
                    _("Together the files have more than the limit of {most_rows} rows.").format(
                        most_rows=f"{MOST_ROWS:,}"
                    )
                )
        reading.recording = join(traces, pause_s=upload.pause_s)
        traces.clear()
        reading.fingerprint = fingerprint(reading.recording)
        reading.analysis = analyse(reading.recording, upload.run.steps, choice=upload.choice)
        if reading.analysis.question:
            raise Refusal(reading.analysis.question, field="choice")
    except Refusal as refusal:
        reading.refusal = refusal
    return reading


def _read_file(
    path: Path, upload: Upload, saved: Sequence[SavedMapping], reading: Reading, progress: Callable[[float], None]
) -> Trace:
    stated = Mapping.from_json(upload.mapping)
    top = preview(path) if saved or upload.remember else None
    known = next((one for one in saved if top and one.signature == top.signature), None)
    mapping = stated.over(known.stated) if known else stated
    try:
        trace = read_trace(path, mapping=mapping, progress=progress)
        doubts = [warning for warning in trace.warnings if warning.endswith(SIGN_IN_DOUBT)]
        if doubts and mapping.discharge_positive is not None and stated.discharge_positive is None:
            raise Refusal(
                _(
                    "With the sign of the lab's saved mapping: {doubts} Does positive current mean discharge here?"
                ).format(doubts=doubts[0]),
                field="discharge_positive",
            )
    except Refusal:
        with suppress(Refusal):
            reading.table = table_of(top or preview(path), mapping)
        raise
    if top and upload.remember and stated != Mapping():
        reading.learnt.append((top, mapping))
    if known and mapping != stated:
        said = f"The lab's saved mapping for these headings was used: {mapping.in_words()}."
    elif mapping != Mapping():
        said = f"It was read as the technician stated: {mapping.in_words()}."
    else:
        return trace
    return replace(trace, warnings=(said, *trace.warnings))


def table_of(top: Preview, mapping: Mapping) -> dict[str, Any]:
    """The top of a table, with the mapping that holds for it so far."""
    return {"headings": top.headings, "rows": top.rows, "mapping": mapping.over(top.proposed).to_json()}
