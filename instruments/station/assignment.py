"""One job on this PC: its order, its journal, and the thread that runs it."""

import logging
import shutil
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Literal, Self

from msgspec import Struct
from msgspec.structs import replace

from instruments.agent.console import say
from instruments.agent.entries import Answer, Ended, Prompt
from instruments.agent.journal import Journal
from instruments.station.benches import Workplace
from instruments.station.folder import load, save
from instruments.station.protocol import Confirmation, Instruction, Order, Update
from standards.errors import Refusal

logger = logging.getLogger(__name__)

_FILE = "job.json"
_NO_JOURNAL = "The job was begun before, and its journal is not on this PC. It is not run a second time."


class _Stored(Struct, frozen=True):
    version: Literal[1]
    order: Order
    end: Ended | None


class Assignment:
    """`end` is set once an attempt is over. One that only the agent's shutdown cut short has none, and so resumes."""

    def __init__(self, folder: Path, order: Order, end: Ended | None = None) -> None:
        self.order, self.end, self.closed = order, end, False
        self._folder = folder
        self._journal: Journal | None = None
        self._thread: threading.Thread | None = None
        self._stop, self._saving = threading.Event(), threading.Lock()
        self._confirmation: Confirmation | None = None
        # How many entries the server has. After a restart, only its next reply tells.
        self._received: int | None = None

    @classmethod
    def take(cls, folder: Path, order: Order) -> Self:
        taken = cls(folder, order)
        taken._received = 0
        if order.fresh:
            taken._open()
        else:
            taken.end = Ended(0, "aborted", _NO_JOURNAL, "error", safe=False)
        return taken

    @classmethod
    def recover(cls, folder: Path) -> Self | None:
        if (stored := load(folder / _FILE, _Stored)) is None:
            return None
        found = cls(folder, stored.order, stored.end)
        found._journal = journal = Journal(folder)
        # The agent may have died between a fault and its note of it. A fault is never resumed unasked.
        for _, entry in journal.read(journal.last() - 1):
            if isinstance(entry, Ended) and entry.cause != "stop":
                found.end = found.end or entry
        return found

    @property
    def running(self) -> bool:
        return self._thread is not None and self._thread.is_alive()

    @property
    def waiting(self) -> bool:
        return self.end is None and self._thread is None

    @property
    def behind(self) -> int:
        """How many entries the server lacks."""
        return self._journal.last() - (self._received or 0) if self._journal else 0

    def resume(self, order: Order) -> None:
        if order.attempt > self.order.attempt and not self.running:
            self.order, self.end, self._thread, self._stop = order, None, None, threading.Event()
            self._open()

    def start(self, workplace: Workplace, ended: Callable[[], None]) -> None:
        """A job that is to stop is started too, since that makes sure of its outputs."""
        if self.order.stop:
            self._stop.set()
        say(f"Channel {self.order.channel}: running the job for battery {self.order.battery}.")
        self._thread = threading.Thread(target=self._run, args=(workplace, ended), name=f"job {self.order.job}")
        self._thread.start()

    def suspend(self) -> None:
        self._stop.set()

    def join(self) -> None:
        if self._thread:
            self._thread.join()

    def answer(self, prompt: Prompt) -> Answer | None:
        given = self._confirmation
        return given.answer if given and (given.prompt, given.text) == (prompt.id, prompt.text) else None

    def update(self, limit: int) -> Update:
        # The end is looked at first, so that no entry can follow those that it goes with.
        end, order = self.end, self.order
        if self._received is None or self.closed:
            return Update(order.job, order.attempt)
        entries = [entry for _, entry in self._journal.read(self._received, limit)] if self._journal else []
        return Update(order.job, order.attempt, self._received, tuple(entries), end if len(entries) < limit else None)

    def heed(self, instruction: Instruction) -> None:
        self._received, self._confirmation = instruction.received, instruction.confirmation
        self.closed = instruction.closed
        if (instruction.stop or instruction.closed) and self.end is None and not self.order.stop:
            self.order = replace(self.order, stop=True)
            self._stop.set()
            with suppress(OSError):
                self._save()

    def close(self) -> None:
        if self._journal:
            self._journal.close()

    def discard(self, undelivered: Path) -> None:
        """Only what the server has in full is deleted."""
        behind = self.behind
        self.close()
        with suppress(OSError):
            if behind > 0:
                undelivered.mkdir(exist_ok=True)
                shutil.move(self._folder, undelivered)
                say(f"The server took no more of job {self.order.job}. Its journal is kept in {undelivered}.")
            else:
                (self._folder / _FILE).unlink(missing_ok=True)
                shutil.rmtree(self._folder)

    def _open(self) -> None:
        try:
            self._journal = self._journal or Journal(self._folder, self.order.procedure)
            self._save()
        except (Refusal, OSError) as error:
            self.end = Ended(0, "interrupted", f"The job cannot be kept on the PC. {error}", "disk")

    def _save(self) -> None:
        with self._saving:
            save(self._folder / _FILE, _Stored(1, self.order, self.end))

    def _run(self, workplace: Workplace, ended: Callable[[], None]) -> None:
        assert self._journal
        try:
            end = workplace.run(self.order, self._journal, self, self._stop)
        except Exception as error:
            if not isinstance(error, Refusal):
                logger.exception("The job failed")
            # Outputs that an earlier agent left on have not been looked at.
            safe = not self._journal.last()
            end = Ended(self._journal.progress().time_s, "interrupted", str(error) or repr(error), "error", safe)
        say(f"Channel {self.order.channel}: {end.outcome}. {end.message}")
        if self.order.stop or (end.outcome, end.cause, end.safe) != ("interrupted", "stop", True):
            self.end = end
            with suppress(OSError):
                self._save()
        ended()
