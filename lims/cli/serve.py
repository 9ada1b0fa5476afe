"""`plumbline serve`"""

import os
import socket
import sys
from argparse import ArgumentParser, Namespace

from lims.hosting import processes
from lims.hosting.folder import DataFolder
from lims.hosting.installation import installation, migrate


def add_data_option(parser: ArgumentParser) -> None:
    parser.add_argument("--data", metavar="DIR", help="the data folder (default: PLUMBLINE_DATA, else your own)")


def configure(parser: ArgumentParser) -> None:
    add_shared_options(parser)


def add_shared_options(parser: ArgumentParser) -> None:
    add_data_option(parser)
    parser.add_argument("--port", type=int, default=8000, metavar="N", help="default: 8000")


def take_port(port: int) -> socket.socket:
    listener = processes.listen("127.0.0.1", port)
    os.environ.setdefault("PLUMBLINE_URL", processes.local_url(listener))
    return listener


def run(arguments: Namespace) -> int:
    processes.exit_on_sigterm()
    folder = DataFolder.named(arguments.data)
    with take_port(arguments.port) as listener, installation(folder):
        migrate()
        note = f"Plumbline is ready at {processes.local_url(listener)}, with its data in {folder.path}."
        processes.supervise(listener, ready=lambda: print(note, file=sys.stderr))
    return 0
