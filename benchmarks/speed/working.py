"""People at work on a served installation, through its API and pages."""

import itertools
import random
import threading
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any

import httpx

from tests.lims.passing import PASSING, PRODUCT, STANDARD

PAUSE_S = (2, 8)
_PAGES = ("worklist/", "review/", "programmes/", "orders/", "batteries/", "certificates/")


@dataclass
class Desk:
    """One person's requests to one lab. Each is timed under its name, and any but a success raises."""

    http: httpx.Client
    lab: dict[str, Any]
    times: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))
    numbers: list[str] = field(default_factory=list)

    def ask(self, name: str, who: str, address: str, body: Any = None) -> httpx.Response:
        began = time.perf_counter()
        answer = self.http.request("GET" if body is None else "POST", address, json=body, headers=self.lab["as"][who])
        self.times[name].append(time.perf_counter() - began)
        if not answer.is_success:
            raise httpx.HTTPError(f"{name}: {answer.status_code} {answer.text[:200]}")
        return answer

    def api(self, name: str, who: str, route: str, body: Any = None) -> Any:
        return self.ask(name, who, f"/api/v1/{route}", body).json()

    def order(self) -> dict[str, Any]:
        wanted = {"standard": STANDARD, "product_name": "Starter", "manufacturer": "Maker", "product": PRODUCT}
        placed = self.api("order", "customer", "orders/", {"programmes": [wanted]})
        self.numbers.append(placed["number"])
        return placed

    def accept(self, order: dict[str, Any]) -> str:
        return self.api("accept", "technician", f"orders/{order['id']}/accept/", {})["programmes"][0]["id"]

    def receive(self, programme: str, count: int) -> None:
        filled_on = str(datetime.now(UTC).date() - timedelta(days=5))
        batteries = [
            {"lot": "AB"[n % 2], "dated_on": filled_on, "mass_kg": "19.5", "serial": f"S-{n}"} for n in range(count)
        ]
        taken = self.api("intake", "technician", "batteries/", {"programme": programme, "batteries": batteries})
        self.numbers += [battery["code"] for battery in taken["batteries"]]

    def programme(self) -> Iterator[None]:
        """One from its order to its last approval. It yields between the things that a person does."""
        order = self.order()
        yield
        programme = self.accept(order)
        yield
        self.receive(programme, 7)
        yield
        route = f"programmes/{programme}/allocation/"
        self.api("allocate", "technician", route, {"batteries": self.api("proposal", "technician", route)["proposal"]})
        while steps := self.api("due", "technician", f"worklist/?programme={programme}")["results"]:
            for due in steps:
                yield
                start = {"battery": due["battery"], "step": due["step"], "instruments": [self.lab["instrument"]]}
                run = self.api("start", "technician", "runs/", start)["id"]
                yield
                self.api("result", "technician", f"runs/{run}/record/", {"values": PASSING[due["step"]]})
                self.ask("matrix", "technician", f"/labs/{self.lab['slug']}/programmes/{programme}/")
                yield
                self.api("approve", "reviewer", f"runs/{run}/approve/", {"version": 1, "reason": "No effect."})

    def certify(self) -> None:
        """Sign a programme that is ready, and wait for its PDF."""
        programme = self.lab["ready"].pop()
        digest = self.api("preview", "signatory", f"certificates/preview/?programme={programme}")["digest"]
        began = time.perf_counter()
        signed = self.api("sign", "signatory", "certificates/", {"programme": programme, "digest": digest})
        self.numbers.append(signed["number"])
        while not self.api("wait", "signatory", f"certificates/?programme={programme}&state=issued")["results"]:
            if time.perf_counter() - began > 300:
                raise httpx.HTTPError(f"{signed['number']} was not issued.")
            time.sleep(0.25 + (time.perf_counter() - began) / 20)
        self.times["certificate"].append(time.perf_counter() - began)


def crowd(url: str, labs: list[dict[str, Any]], people: int, seconds: float) -> tuple[list[float], list[str], int]:
    """Two in five work in the largest lab. Returns each request's time, the errors, and how many numbers doubled."""
    end, errors = threading.Event(), []
    others = itertools.cycle(labs[1:])
    # A connection is not kept across a pause, since the server may close it just as it is taken up again.
    http = httpx.Client(base_url=url, timeout=60, trust_env=False, limits=httpx.Limits(keepalive_expiry=1))
    desks = [Desk(http, labs[0] if number % 5 < 2 else next(others)) for number in range(people)]

    def work(number: int) -> None:
        desk, chance, doing = desks[number], random.Random(number), iter(())
        signs_at = time.monotonic() + chance.uniform(0, 0.8 * seconds) if number % 4 == 0 else None
        while not end.wait(chance.uniform(*PAUSE_S)):
            try:
                if signs_at and time.monotonic() > signs_at and desk.lab["ready"]:
                    signs_at = None
                    desk.certify()
                elif chance.random() < 0.5:
                    desk.ask("page", "staff", f"/labs/{desk.lab['slug']}/{chance.choice(_PAGES)}")
                elif next(doing, "done"):
                    next(doing := desk.programme())
            except httpx.HTTPError as error:
                errors.append(repr(error))

    with http, ThreadPoolExecutor(people) as pool:
        working = [pool.submit(work, number) for number in range(people)]
        try:
            time.sleep(seconds)
        finally:
            end.set()
    for person in working:
        person.result()
    given = Counter((desk.lab["slug"], number) for desk in desks for number in desk.numbers)
    times = [each for desk in desks for name, taken in desk.times.items() if name != "certificate" for each in taken]
    return times, errors, given.total() - len(given)
