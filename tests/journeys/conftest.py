"""The product as a newcomer meets it: installed from its wheel, away from the checkout, and used in Chromium."""

import compileall
import json
import subprocess
import sys
import zipfile
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
from playwright.sync_api import sync_playwright

from tests.commands import ROOT, run, serving
from tests.journeys.person import Person
from tests.pages import CHROMIUM

# -P keeps the working folder, and with it the checkout, off the import path.
INSTALLED = (sys.executable, "-P", "-m", "lims.cli")


@pytest.fixture(scope="package")
def built(tmp_path_factory):
    """The demo: its `data` folder, its `site` of packages and what it printed."""
    home = tmp_path_factory.mktemp("demo")
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", home], cwd=ROOT, check=True)
    with zipfile.ZipFile(next(home.glob("plumbline_lims-*.whl"))) as wheel:
        wheel.extractall(home / "site")
    # As pip does.
    compileall.compile_dir(home / "site", quiet=1)
    words = ("demo", "--data", home / "data", "--no-serve", "--json")
    done = run(*words, command=INSTALLED, cwd=home, PYTHONPATH=str(home / "site"))
    assert done.returncode == 0, done.stderr
    return SimpleNamespace(
        data=home / "data", site=home / "site", printed=json.loads(done.stdout), progress=done.stderr
    )


@pytest.fixture(scope="package")
def demo(built):
    """The demo, being served."""
    words, home = ("demo", "--data", built.data), built.data.parent
    with serving(*words, command=INSTALLED, cwd=home, PYTHONPATH=str(built.site)) as server:
        server.data = built.data
        yield server
        assert "Traceback" not in server.log.read_text()


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def sign_in(demo, browser):
    """`sign_in("Technician")` is that person of the first lab, in a browser of their own."""
    people = []
    with ExitStack() as stack:

        def sign_in(role, lab=None):
            people.append(Person(stack.enter_context(browser.new_context(base_url=demo.url)), role, lab))
            return people[-1]

        yield sign_in
    assert [error for person in people for error in person.errors] == []
