"""Times a run's page in Chromium, from the click to the finished plot, for a trace of five million rows.

    python -m benchmarks.plot

It starts `plumbline serve` in a temporary folder, and uploads generated, SIMULATED files through the API, so that the
worker reads them. The baseline is the same page for a trace of 4,000 rows. Exits with 1 if a target is missed.
"""

import argparse
import os
import statistics
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import django
import httpx
import polars as pl
from playwright.sync_api import Page, sync_playwright

from tests.commands import serving
from tests.pages import CHROMIUM

BASELINE_ROWS = 4000
HOURS = 24
SPIKE_V, SPIKE_A = 9.0, -640.0
MOST_S = 1.0
_PATIENCE_S = 600
_DRAWN = "() => document.querySelector('.plot').plots?.length && performance.now()"
_LOWEST = "document.querySelector('.plot').plots.map((plot) => Math.min(...plot.data[1]))"


def generate(path: Path, rows: int) -> None:
    """A rest, a discharge of 20 h at 4 A and a rest, with a spike of one row in each of the voltage and the current."""
    row = pl.col("row")
    hour, noise = row * HOURS / rows, (row * 12.9898).sin()
    loaded = hour.is_between(2, 22)
    voltage = pl.when(loaded).then(12.6 - 2.11 * (hour - 2) / 20).otherwise(12.8) + 0.001 * noise
    pl.LazyFrame().select(row=pl.int_range(rows)).select(
        test_time_second=(hour * 3600).round(4),
        voltage_volt=pl.when(row == rows // 3).then(SPIKE_V).otherwise(voltage).round(4),
        current_ampere=pl.when(row == rows // 2).then(SPIKE_A).otherwise(loaded * (0.004 * noise - 4)).round(4),
        ambient_temperature_celsius=(25 + 0.3 * noise).round(1),
        data_origin=pl.lit("SIMULATED"),
    ).sink_csv(path)


@contextmanager
def laboratory(folder: Path) -> Iterator[tuple[Any, str]]:
    """A new lab, and the address of the server that has it."""
    settings = {"PLUMBLINE_DATA": str(folder / "data"), "DJANGO_SETTINGS_MODULE": "tests.settings"}
    settings["PLUMBLINE_SECRET_KEY"] = "for tests only"
    os.environ.update(settings)
    with serving("serve", **settings) as server:
        django.setup()
        from tests.lims.laboratory import Laboratory

        yield Laboratory(is_demo=True), server.url


def upload(api: httpx.Client, run: Any, path: Path) -> float:
    """The seconds until the file is the run's trace."""
    start = time.perf_counter()
    with path.open("rb") as file:
        found = api.post("uploads/", data={"run": str(run.pk)}, files={"file": file}).raise_for_status().json()
    while found["state"] == "reading":
        time.sleep(0.2)
        found = api.get(f"uploads/{found['id']}/").raise_for_status().json()
    if found["state"] != "attached":
        sys.exit(found["message"])
    return time.perf_counter() - start


def open_plot(page: Page, address: str) -> float:
    """The seconds by the browser's own clock."""
    page.goto(address, wait_until="commit")
    page.wait_for_selector(".plot", state="attached")
    return float(page.wait_for_function(_DRAWN, polling="raf").json_value()) / 1000


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--rows", type=int, default=5_000_000)
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    with TemporaryDirectory() as name, laboratory(folder := Path(name)) as (lab, url):
        from tests.lims.uploads.sending import capacity_check

        headers, pages = {"Authorization": f"Bearer {lab.token(lab.technician)}"}, {}
        with httpx.Client(base_url=f"{url}/api/v1/", headers=headers, timeout=_PATIENCE_S, trust_env=False) as api:
            for rows in (BASELINE_ROWS, options.rows):
                generate(folder / "trace.csv", rows)
                run = capacity_check(lab)
                pages[rows] = url + lab.url("run", run), upload(api, run, folder / "trace.csv")
        session = lab.client(lab.technician).cookies["sessionid"].value
        print("| Rows | Upload and reading, s | First opening, s | Median opening, s | Peaks kept |")
        print("|--:|--:|--:|--:|---|")
        met = True
        with sync_playwright() as playwright:
            page = playwright.chromium.launch(executable_path=CHROMIUM).new_page(bypass_csp=True)
            page.set_default_timeout(_PATIENCE_S * 1000)
            page.context.add_cookies([{"name": "sessionid", "value": session, "url": url}])
            # The browser's start and the server's first page are no part of a plot.
            open_plot(page, pages[BASELINE_ROWS][0])
            for rows, (address, upload_s) in pages.items():
                seconds = [open_plot(page, address) for _ in range(options.repeats)]
                kept, median = page.evaluate(_LOWEST)[:2] == [SPIKE_V, SPIKE_A], statistics.median(seconds)
                print(f"| {rows:,} | {upload_s:.2f} | {seconds[0]:.2f} | {median:.2f} | {'yes' if kept else 'NO'} |")
                met &= kept and median <= MOST_S
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
