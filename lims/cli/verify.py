"""`plumbline verify`"""

import logging
import sys
import warnings
from argparse import ArgumentParser, Namespace

from lims.cli.inputs import print_json, read_bytes
from standards.errors import Refusal

_MOST_BYTES = 200_000_000


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="the certificate or test report, as the lab issued it")
    parser.add_argument("--trust", required=True, metavar="CERT.pem", help="the lab's X.509 certificate")


def run(arguments: Namespace) -> int:
    data, trust = (read_bytes(name, _MOST_BYTES) for name in (arguments.file, arguments.trust))
    # What pyHanko says of itself, and of each flaw in a damaged file, would bury the answer.
    logging.disable()
    with warnings.catch_warnings(action="ignore"):
        from lims.certificates import verification
    trusted = verification.read_trust(trust, arguments.trust)
    if not verification.is_pdf(data):
        raise Refusal(f"{arguments.file} is not a PDF.")
    try:
        print_json({"valid": True, **verification.verify(data, trusted)})
    except verification.Rejected as rejection:
        print_json({"valid": False, "problem": str(rejection)})
        print(f"plumbline verify: {rejection}", file=sys.stderr)
        return 1
    return 0
