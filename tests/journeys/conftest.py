"""The product as a newcomer meets it: installed from its wheel, away from the checkout, and used in Chromium."""

import json
import shutil
import subprocess
import sys
import zipfile
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
from filelock import FileLock
from playwright.sync_api import sync_playwright

from tests.commands import ROOT, run, serving
from tests.journeys.person import Person

# -P keeps the working folder, and with it the checkout, off the import path.
INSTALLED = (sys.executable, "-P", "-m", "lims.cli")


@pytest.fixture(scope="session")
def built(tmp_path_factory, worker_id):
    """The demo, built once for all test processes: its `data` folder, its `site` of packages and what it printed."""
    base = tmp_path_factory.getbasetemp()
    home = (base if worker_id == "master" else base.parent) / "demo"
    home.mkdir(exist_ok=True)
    with FileLock(home / "lock"):
        if not (home / "printed.json").exists():
            subprocess.run(
                [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", home], cwd=ROOT, check=True
            )
            with zipfile.ZipFile(next(home.glob("plumbline_lims-*.whl"))) as wheel:
                wheel.extractall(home / "site")
            words = ("demo", "--data", home / "data", "--no-serve", "--json")
            done = run(*words, command=INSTALLED, cwd=home, PYTHONPATH=str(home / "site"))
            assert done.returncode == 0, done.stderr
            (home / "progress.txt").write_text(done.stderr)
            (home / "printed.json").write_text(done.stdout)
    printed, progress = json.loads((home / "printed.json").read_text()), (home / "progress.txt").read_text()
    return SimpleNamespace(data=home / "data", site=home / "site", printed=printed, progress=progress)


@pytest.fixture(scope="module")
def demo(built, tmp_path_factory):
    """A copy of the demo, being served."""
    home = tmp_path_factory.mktemp("served")
    # Under root the database's files belong to another user, and only `cp` keeps that.
    subprocess.run(["cp", "-a", built.data, home / "data"], check=True)
    with serving("demo", "--data", home / "data", command=INSTALLED, cwd=home, PYTHONPATH=str(built.site)) as server:
        server.data = home / "data"
        yield server
        assert "Traceback" not in server.log.read_text()


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def sign_in(demo, browser):
    """`sign_in("Technician")` is that person of the first lab, in a browser of their own."""
    people = []
    with ExitStack() as stack:

        def sign_in(role):
            people.append(Person(stack.enter_context(browser.new_context(base_url=demo.url)), role))
            return people[-1]

        yield sign_in
    assert [error for person in people for error in person.errors] == []
