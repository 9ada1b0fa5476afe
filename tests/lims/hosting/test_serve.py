import socket
import sys
from pathlib import Path

import httpx
import psycopg
import pytest
from django.conf import settings

from lims.hosting.postgres import embedded_url
from tests.commands import ROOT, run, serving
from tests.databases import SERVER, scratch_database

LAB = (
    "north",
    "--name",
    "North",
    "--time-zone",
    "Europe/Oslo",
    "--admin-email",
    "admin@north.example",
    "--admin-name",
    "Admin",
)
PASSWORD = "a long test password"


def processes_of(folder):
    """Every process whose command line or environment names the data folder."""
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        try:
            if bytes(folder) in (process / "cmdline").read_bytes() + (process / "environ").read_bytes():
                found.append((process / "cmdline").read_bytes())
        except OSError:
            continue
    return found


def signed_in(url):
    client = httpx.Client(base_url=url, follow_redirects=True, trust_env=False, timeout=60)
    client.get("/")
    form = {"username": "admin@north.example", "password": PASSWORD, "csrfmiddlewaretoken": client.cookies["csrftoken"]}
    return client.post("/accounts/login/", data=form)


def test_serve_runs_a_real_lab_from_an_odd_folder_and_stops_everything_on_sigterm(tmp_path):
    folder = tmp_path / "lab's data, with ünusual letters"
    manage = (sys.executable, str(ROOT / "manage.py"))
    with serving("serve", "--data", folder) as server:
        assert httpx.get(f"{server.url}/healthz", trust_env=False).status_code == 200
        assert "There is no lab yet" in server.log.read_text()
        made = run("create_lab", *LAB, command=manage, PLUMBLINE_DATA=str(folder), PLUMBLINE_PASSWORD=PASSWORD)
        assert made.returncode == 0, made.stderr
        assert signed_in(server.url).url.path.startswith("/labs/north/")
        assert httpx.get(f"{server.url}/static/plumbline.css", trust_env=False).status_code == 200
        assert len(processes_of(folder)) >= 3
    assert (server.returncode, processes_of(folder)) == (0, [])
    unchanged = run("makemigrations", "--check", "--dry-run", command=manage, PLUMBLINE_DATA=str(folder))
    assert unchanged.returncode == 0, unchanged.stdout
    assert processes_of(folder) == []


def test_an_external_database_keeps_labs_apart_even_when_reached_as_its_superuser(database, tmp_path):
    with scratch_database(SERVER or embedded_url(settings.DATA_FOLDER, "postgres")) as external:
        made = run("manage", "--data", tmp_path, "create_lab", *LAB, PLUMBLINE_PASSWORD=PASSWORD, **external)
        assert made.returncode == 0, made.stderr
        unscoped = "from lims.labs.models import Membership; print(Membership._base_manager.count())"
        assert run("manage", "--data", tmp_path, "shell", "-v0", "-c", unscoped, **external).stdout == "0\n"
        with psycopg.connect(external["DATABASE_URL"]) as connection:
            assert connection.execute("SELECT slug FROM labs_lab").fetchall() == [("north",)]
    assert not (tmp_path / "postgres").exists()


def test_a_busy_port_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        done = run("serve", "--data", tmp_path, "--port", busy.getsockname()[1])
    assert (done.returncode, "Choose another with --port" in done.stderr) == (2, True)


@pytest.mark.parametrize(("name", "message"), [("thesis.txt", "holds other files"), ("format", "newer Plumbline")])
def test_a_folder_that_is_not_ours_to_use_is_left_alone(tmp_path, name, message):
    (tmp_path / name).write_text("2\n")
    done = run("serve", "--data", tmp_path, "--port", 0)
    assert (done.returncode, message in done.stderr) == (2, True)
    assert [entry.name for entry in tmp_path.iterdir()] == [name]
