"""Whether killing a process, or losing a service, under load loses a write or doubles a certificate.

    python -m benchmarks.failover [--rounds 3] [--clients 8]

It runs the Compose file's commands on a PostgreSQL, RabbitMQ and Redis of its own, which it kills and starts again.
Each blow falls while a certificate's PDF is being made. The baseline is the same turn without a blow.
"""

import argparse
import os
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import django

_BLOWS = ("none", "web-1", "web-2", "busy worker", "idle worker", "beat", "database", "broker", "cache")
_AWAY_S = 3


def strike(cluster: Any, blow: str) -> None:
    busy = cluster.worker_at(cluster.sign()) or "worker-1"
    name = {"busy worker": busy, "idle worker": {"worker-1": "worker-2"}.get(busy, "worker-1")}.get(blow, blow)
    if name in cluster.processes:
        cluster.kill(name)
        cluster.start(name)
        cluster.wait_until_ready(name)
    elif name in cluster.relays:
        cluster.relays[name].stop()
        time.sleep(_AWAY_S)
        cluster.relays[name].mend()
    cluster.wait_for_writes()
    cluster.wait_for_certificates()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--clients", type=int, default=8)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(PLUMBLINE_DATA=f"{folder}/data", DJANGO_SETTINGS_MODULE="tests.settings")
        django.setup()
        from benchmarks.services import ClusterWithServices

        with ClusterWithServices(Path(folder)) as cluster:
            cluster.open(programmes=arguments.rounds * len(_BLOWS))
            print("| Blow | Until issued, s | Writes acknowledged | Requests failed |\n|---|---|---|---|")
            with cluster.load(arguments.clients, pause_s=0.25):
                for blow in _BLOWS * arguments.rounds:
                    began, written, answers = time.monotonic(), len(cluster.acknowledged), cluster.answers.copy()
                    strike(cluster, blow)
                    failed = sum(n for status, n in (cluster.answers - answers).items() if status in ("none", 500, 503))
                    took_s = time.monotonic() - began
                    print(f"| {blow} | {took_s:.0f} | {len(cluster.acknowledged) - written} | {failed} |", flush=True)
            faults = cluster.faults()
            print(f"{len(cluster.acknowledged)} writes, {len(cluster.signatures)} certificates: {faults or 'no fault'}")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
