"""What an earlier release issued must verify for ever. Each folder has a SIMULATED bundle of that format's version.

Never make these files anew: add a folder when the format changes.
"""

import json
import zipfile
from pathlib import Path

import pytest

from tests.commands import run

FOLDERS = sorted(bundle.parent for bundle in Path(__file__).parent.glob("*/evidence.zip"))


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_a_bundle_and_its_certificate_still_verify(folder, tmp_path):
    with zipfile.ZipFile(folder / "evidence.zip") as bundle:
        (pdf,) = (bundle.extract(name, tmp_path) for name in bundle.namelist() if name.endswith(".pdf"))
    for file in (folder / "evidence.zip", pdf):
        done = run("verify", file, "--trust", folder / "trust.pem")
        assert (done.returncode, json.loads(done.stdout)["verdict"]) == (0, "reported")
