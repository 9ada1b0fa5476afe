import subprocess
import sys
from pathlib import Path

from standards import catalogue

SCRIPT = Path(__file__).resolve().parents[2] / "scripts" / "standards-pages"


def check(*options):
    return subprocess.run([sys.executable, SCRIPT, "--check", *options], capture_output=True, text=True)


def test_the_committed_pages_are_current():
    done = check()
    assert (done.returncode, done.stderr) == (0, "")


def test_a_page_that_differs_is_named(tmp_path):
    for standard in catalogue.STANDARDS.values():
        (tmp_path / f"{standard.slug}.md").write_text("An older page")
    done = check("--folder", tmp_path)
    assert done.returncode == 1
    assert "en-50342-1.md is out of date" in done.stderr
