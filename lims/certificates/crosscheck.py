"""Holding a lab's records and files against what its audit log says of them, in flat memory.

The chain guards only the log. These checks extend that to all from which a verdict follows.
"""

import hashlib
from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta
from typing import Any

from django.contrib.postgres.expressions import ArraySubquery
from django.db.models import Exists, F, Model, OuterRef, QuerySet
from django.db.models.functions import JSONObject

from lims.audit import chain, log, wording
from lims.audit.models import Entry
from lims.certificates.models import Certificate
from lims.certificates.snapshot import digest_of
from lims.equipment.models import Calibration
from lims.labs import files
from lims.labs.models import StoredFile
from lims.orders.models import Programme
from lims.runs.models import Deviation, MarkingCheck, Result, Run, Trace

_RESULTS = ("result.recorded", "result.corrected")
_MARKINGS = ("marking.recorded", "marking.corrected")
_DECISIONS = {"run.approved": Run.State.APPROVED, "run.voided": Run.State.VOIDED}
_STATES = {
    "certificate.signed": Certificate.State.REVIEWED,
    "certificate.issued": Certificate.State.ISSUED,
    "certificate.superseded": Certificate.State.SUPERSEDED,
    "certificate.withdrawn": Certificate.State.WITHDRAWN,
}


def changed_records() -> Iterator[str]:
    yield from _programmes()
    yield from _runs()
    yield from _markings()
    yield from _calibrations()
    yield from _certificates()
    yield from _deleted(Run, "run.started", "job.sent")
    yield from _deleted(MarkingCheck, *_MARKINGS)
    yield from _deleted(Calibration, "calibration.recorded")
    yield from _deleted(Certificate, "certificate.signed")


def changed_files() -> Iterator[str]:
    for stored in StoredFile.objects.order_by("sha256").distinct("sha256").iterator():
        try:
            with files.open_file(stored) as file:
                digest = hashlib.sha256()
                while chunk := file.read(1 << 20):
                    digest.update(chunk)
        except OSError as error:
            yield f"The file {_named(stored)} is missing or unreadable: {error.strerror}."
        else:
            if digest.hexdigest() != stored.sha256:
                yield f"The file {_named(stored)} has been changed or swapped."


def _named(stored: StoredFile) -> str:
    traces = Trace.objects.filter(original__sha256=stored.sha256) | Trace.objects.filter(
        normalised__sha256=stored.sha256
    )
    trace = traces.select_related("run__programme").first()
    of = f", the trace of {str(trace.run).lower()} in {trace.run.programme}" if trace else ""
    return f"{stored.name} (SHA-256 {stored.sha256}{of})"


def _list(rows: QuerySet[Any], **columns: str) -> ArraySubquery:
    return ArraySubquery(rows.values(json=JSONObject(**columns)))


def _history(*actions: str) -> ArraySubquery:
    entries = Entry.objects.filter(subject_id=OuterRef("pk"), action__in=actions).order_by("seq")
    return _list(entries, seq="seq", action="action", by="actor_id", after="after")


def _of(history: list[dict[str, Any]], *actions: str) -> list[dict[str, Any]]:
    return [entry for entry in history if entry["action"] in actions]


def _unlike(what: str, values: Any, entry: Mapping[str, Any]) -> Iterator[str]:
    """An entry may hold more than the record does, such as the circumstances of a result."""
    if not isinstance(values, dict) or not isinstance(entry["after"], dict):
        yield f"{what} has been changed: it is not as entry {entry['seq']} has it."
        return
    for name, value in log.jsonable(values).items():
        if value != (logged := entry["after"].get(name)):
            yield f"{what} has been changed: {name} is {value}, but entry {entry['seq']} has {logged}."


def _programmes() -> Iterator[str]:
    rows = Programme.objects.annotate(history=_history("programme.ordered"))
    for number, standard, name, ratings, history in rows.values_list(
        "number", "standard_name", "product_name", "ratings", "history"
    ).iterator():
        if not history:
            yield f"Programme {number} has no entry in the log."
            continue
        yield from _unlike(f"Programme {number}", {"standard": standard, "product": name}, history[-1])
        yield from _unlike(f"Programme {number}", ratings, history[-1])


def _runs() -> Iterator[str]:
    own = {"run": OuterRef("pk")}
    rows = Run.objects.annotate(
        history=_history(*_RESULTS, *_DECISIONS, "trace.attached", "run.started", "deviation.reported"),
        faults=ArraySubquery(Deviation.objects.filter(**own).values("message")),
        versions=_list(Result.objects.filter(**own).order_by("version"), values="values", by="recorded_by_id"),
        recordings=_list(Trace.objects.filter(**own), sha256="original__sha256"),
    )
    columns = ("programme__number", "step", "battery_no", "state", "decided_by_id", "started_at", "finished_at")
    for run in rows.values(*columns, "history", "faults", "versions", "recordings").iterator():
        name = f"step {run['step']} of battery {run['battery_no']} in {run['programme__number']}"
        yield from _results(name, run["versions"], _of(run["history"], *_RESULTS))
        yield from _circumstances(name, run)
        yield from _decision(name, run["state"], str(run["decided_by_id"]), run["history"])
        attached = [str(_after(entry, "sha256")) for entry in _of(run["history"], "trace.attached")]
        if sorted(attached) != sorted(str(trace["sha256"]) for trace in run["recordings"]):
            yield f"The trace of {name} has been swapped, added or deleted: it is not the file that the log names."


def _results(name: str, versions: list[dict[str, Any]], entries: list[dict[str, Any]]) -> Iterator[str]:
    if len(versions) != len(entries):
        yield f"The result of {name} has {len(versions)} version(s) on record, but {len(entries)} in the log."
        return
    for version, entry in zip(versions, entries, strict=True):
        yield from _unlike(f"The result of {name}", version["values"], entry)
        if isinstance(version["values"], dict) and isinstance(entry["after"], dict):
            for gone in sorted((entry["after"].keys() & wording.value_names()) - version["values"].keys()):
                yield f"The result of {name} has been changed: {gone} is gone, which entry {entry['seq']} has."
        if version["by"] != entry["by"]:
            yield f"The result of {name} names another person than entry {entry['seq']} does."


def _circumstances(name: str, run: Mapping[str, Any]) -> Iterator[str]:
    """The times decide ages and rests, and the certificate prints the deviations."""
    for entry in _of(run["history"], "result.recorded"):
        if not _is_moment(run["finished_at"], logged := _after(entry, "finished_at")):
            yield f"The run of {name} has been changed: finished_at is {run['finished_at']}, but the log has {logged}."
    for entry in _of(run["history"], "run.started"):
        if not _is_moment(run["started_at"], logged := _after(entry, "started_at")):
            yield f"The run of {name} has been changed: started_at is {run['started_at']}, but the log has {logged}."
    reported = [_after(entry, "deviation") for entry in _of(run["history"], "deviation.reported")]
    accepted = [said for entry in _of(run["history"], "run.approved") for said in _after(entry, "deviations") or []]
    for message in dict.fromkeys(map(str, [*reported, *accepted])):
        if message not in run["faults"]:
            yield f"A deviation of {name} has been changed or deleted: “{message}”"


def _is_moment(moment: datetime | None, logged: Any) -> bool:
    """The log keeps milliseconds."""
    try:
        return moment is not None and abs(moment - datetime.fromisoformat(logged)) < timedelta(milliseconds=1)
    except (TypeError, ValueError):
        return False


def _decision(name: str, state: str, by: str, history: list[dict[str, Any]]) -> Iterator[str]:
    """A later deviation takes an approval back, so only a run that claims one must have it."""
    last = next(reversed(_of(history, *_RESULTS, *_DECISIONS)), {})
    logged = _DECISIONS.get(last.get("action", ""))
    if state in _DECISIONS.values() and (state, by) != (logged, last.get("by")):
        yield f"The run of {name} is {state}, but the log has no such decision by that person."
    elif logged == Run.State.VOIDED != state:
        yield f"The run of {name} counts, but entry {last['seq']} voided it."


def _markings() -> Iterator[str]:
    rows = MarkingCheck.objects.annotate(history=_history(*_MARKINGS))
    for number, values, photo, history in rows.values_list(
        "programme__number", "values", "photo__sha256", "history"
    ).iterator():
        if not history:
            yield f"A marking check of {number} has no entry in the log."
            continue
        for part in (values, {"photo": photo}):
            yield from _unlike(f"The marking check of {number}", part, history[0])


def _calibrations() -> Iterator[str]:
    rows = Calibration.objects.annotate(history=_history("calibration.recorded"))
    facts = ("provider", "calibrated_on", "valid_until", "found_out_of_tolerance")
    for row in rows.values(
        "number", "history", *facts, ranges=F("stated_ranges"), sha256=F("certificate__sha256")
    ).iterator():
        name, history = f"Calibration {row.pop('number')}", row.pop("history")
        yield from _unlike(name, row, history[0]) if history else [f"{name} has no entry in the log."]


def _certificates() -> Iterator[str]:
    rows = Certificate.objects.annotate(history=_history(*_STATES))
    for row in rows.values("number", "state", "verdict", "snapshot", "pdf__sha256", "history").iterator(20):
        name, history = f"Document {row['number']}", row["history"]
        if not history or history[0]["action"] != "certificate.signed":
            yield f"{name} has no entry of its signing in the log."
            continue
        if row["state"] != (logged := _STATES[history[-1]["action"]]):
            yield f"{name} is {row['state']}, but entry {history[-1]['seq']} left it {logged}."
        for entry in _of(history, "certificate.issued"):
            yield from _unlike(f"The PDF of {row['number']}", {"sha256": row["pdf__sha256"]}, entry)
        try:
            digest, head = digest_of(row["snapshot"]["content"]), row["snapshot"]["signing"]["audit_head"]
            problem = chain.differs(int(head["seq"]), head["hash"], name)
        except (KeyError, TypeError, ValueError):
            yield f"{name} has been changed: what it states cannot be read."
            continue
        yield from _unlike(name, {"verdict": row["verdict"], "digest": digest}, history[0])
        yield from filter(None, [problem])


def _deleted(model: type[Model], *actions: str) -> Iterator[str]:
    gone = Entry.objects.filter(~Exists(model._default_manager.filter(pk=OuterRef("subject_id"))), action__in=actions)
    for seq, name in gone.values_list("seq", "subject_name").iterator():
        yield f"{name}, of entry {seq}, has been deleted."


def _after(entry: Mapping[str, Any], key: str) -> Any:
    return entry["after"].get(key) if isinstance(entry["after"], dict) else None
