import json
import os
import subprocess
import sys

import pytest

from lims.cli import inputs, main
from tests.standards.en50342_1.records import record, result_of


@pytest.fixture
def evaluate(tmp_path, capsys):
    def run(data):
        (tmp_path / "programme.json").write_bytes(data)
        return main(["evaluate", str(tmp_path / "programme.json")]), *capsys.readouterr()

    return run


def test_it_prints_the_verdict_the_findings_and_what_is_due(evaluate):
    code, out, err = evaluate(json.dumps(record(only=["1", "2"]) | {"marking": {}}).encode())
    got = json.loads(out)
    assert (code, err, got["verdict"]) == (0, "", "open")
    assert got["sections"] == {"sampling": "pass", "marking": "open", "tests": "open"}
    assert got["due"][0] == {"battery": 1, "step": "3"}
    wanted = {"clause": "6.1", "battery": 1, "step": "2", "outcome": "reported", "figures": {"ce_ah": 80}}
    assert any(wanted.items() <= finding.items() for finding in got["findings"])


def test_a_failed_programme_exits_with_0(evaluate):
    code, out, _ = evaluate(json.dumps(record(levels="W3-C1-V1-E1")).encode())
    assert (code, json.loads(out)["verdict"]) == (0, "fail")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_the_encoding_changes_nothing(evaluate, encoding):
    raw = record()
    result_of(raw, 1, "2")["ref"] = "Prüfung – 7"
    text = json.dumps(raw, ensure_ascii=False, indent=1)
    code, out, err = evaluate(text.replace("\n", "\r\n").encode(encoding))
    assert (code, out) == evaluate(text.encode())[:2]
    assert ("Windows-1252" in err) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "is empty"),
        ('["–", "'.encode() + b'\xfc"]', "Save it as UTF-8"),
        (b"\x89PNG\r\n\x1a\n\xff", "not valid JSON"),
        ("{}".encode("utf-16")[:-1], "cut short"),
        (b"[]", "expected an object"),
        (json.dumps(record(c20_ah=float("nan"))).encode(), "c20_ah: “nan” is not a number"),
        (json.dumps(record()).replace("640,", "1e999999,").encode(), "icc_a"),
    ],
    ids=["empty", "mixed", "picture", "cut", "list", "nan", "huge"],
)
def test_bad_input_exits_with_2_and_says_why(evaluate, data, message):
    code, out, err = evaluate(data)
    assert (code, out) == (2, "")
    assert message in err


def test_a_file_that_is_missing_or_too_large_is_named(evaluate, tmp_path, capsys, monkeypatch):
    assert main(["evaluate", str(tmp_path / "absent.json")]) == 2
    assert "absent.json" in capsys.readouterr().err
    monkeypatch.setattr(inputs, "MOST_BYTES", 10)
    assert "programme.json is larger than" in evaluate(b" " * 11)[2]


def command(*options, stdout=subprocess.PIPE):
    return subprocess.run(
        [sys.executable, *options, "-m", "lims.cli", "evaluate", "-"],
        input=json.dumps(record()).encode(),
        stdout=stdout,
        stderr=subprocess.PIPE,
    )


def test_it_reads_standard_input_and_never_loads_django():
    done = command("-X", "importtime")
    assert json.loads(done.stdout)["verdict"] == "pass"
    assert b"standards.document" in done.stderr
    assert b"django" not in done.stderr


def test_a_reader_that_stops_early_gets_no_traceback():
    reading, writing = os.pipe()
    os.close(reading)
    done = command(stdout=writing)
    os.close(writing)
    assert (done.returncode, done.stderr) == (0, b"")
