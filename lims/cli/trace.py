"""`plumbline trace`"""

import sys
from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from pathlib import Path

from instruments.traces.reading import read_trace
from instruments.traces.summary import summarise
from instruments.traces.trace import Trace
from lims.cli.inputs import print_json
from standards.errors import Refusal


def configure(parser: ArgumentParser) -> None:
    add_file_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print the summary as JSON")


def add_file_arguments(parser: ArgumentParser) -> None:
    """What every command that reads a cycler's file takes."""
    parser.add_argument(
        "file", metavar="FILE", type=Path, help="a cycler's export, or a table of time, voltage and current"
    )
    parser.add_argument(
        "--discharge-positive",
        action=BooleanOptionalAction,
        help="whether positive current means discharge in this file",
    )


def read_file(arguments: Namespace) -> Trace:
    """The trace that `add_file_arguments` names. Its warnings go to standard error."""
    try:
        trace = read_trace(arguments.file, discharge_positive=arguments.discharge_positive)
    except Refusal as refusal:
        if refusal.field != "discharge_positive":
            raise
        raise Refusal(f"{refusal} Answer with --discharge-positive or --no-discharge-positive.") from None
    for warning in trace.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    return trace


def run(arguments: Namespace) -> int:
    print_json(summarise(read_file(arguments)))
    return 0
