"""Running `plumbline` as a user would, in a process of its own."""

import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PLUMBLINE = (sys.executable, "-m", "lims.cli")


def environment(**settings):
    """Without what selects the test process's own installation."""
    own = ("PLUMBLINE_", "DJANGO_", "DATABASE_URL", "CELERY_")
    return {**{name: value for name, value in os.environ.items() if not name.startswith(own)}, **settings}


def run(*words, command=PLUMBLINE, cwd=None, **settings):
    return subprocess.run(
        [*command, *map(str, words)], env=environment(**settings), cwd=cwd, capture_output=True, text=True, timeout=600
    )


def until(condition, *, within_s=180, explain=lambda: ""):
    """What the condition gives, once that is true. The limit is only there to end a test that has failed."""
    began = time.monotonic()
    while not (found := condition()):
        waited_s = time.monotonic() - began
        assert waited_s < within_s, f"Waited in vain. {explain()}"
        time.sleep(min(0.1 + waited_s / 8, 1))
    return found


@contextmanager
def serving(*words, command=PLUMBLINE, cwd=None, **settings):
    """The process of `serve` or `demo` on a free port, with its `url`, once it says that it is ready."""
    with tempfile.NamedTemporaryFile() as log:
        process = subprocess.Popen(
            [*command, *map(str, words), "--port", "0"], env=environment(**settings), cwd=cwd, stdout=log, stderr=log
        )
        process.log = Path(log.name)
        try:
            while not (ready := re.search(r"ready at (http://[\d.:]+\d)", process.log.read_text())):
                assert process.poll() is None, process.log.read_text()
                time.sleep(0.1)
            process.url = ready.group(1)
            yield process
        finally:
            process.send_signal(signal.SIGTERM)
            process.wait(60)


def examples(page):
    """The shell blocks of a page of the manual."""
    return re.findall(r"^```sh\n(.*?)^```", (ROOT / "docs" / page).read_text(), re.MULTILINE | re.DOTALL)


def shell(script, folder, **settings):
    """What the script prints. Any command that fails ends it, and what it left in the background."""
    prelude = "set -eo pipefail; trap 'kill $(jobs -p) 2>/dev/null || true' EXIT\n"
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = run(prelude + script, command=("bash", "-c"), cwd=folder, PATH=path, **settings)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
