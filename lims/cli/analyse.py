"""`plumbline analyse`"""

from argparse import ArgumentParser, Namespace

from msgspec.structs import asdict

from instruments.conformity.analysis import analyse
from lims.cli.inputs import json_argument, print_json
from lims.cli.trace import add_file_arguments, read_file
from standards import catalogue
from standards.errors import Refusal


def configure(parser: ArgumentParser) -> None:
    add_file_arguments(parser)
    parser.add_argument("--standard", required=True, metavar="S", help='such as "EN 50342-1:2015"')
    parser.add_argument("--clause", required=True, metavar="C", help="the method's clause, such as 6.1")
    parser.add_argument("--product", required=True, metavar="JSON", help="the ratings, as JSON text or a file's name")
    parser.add_argument("--known", metavar="JSON", help='figures of earlier tests, such as {"ce_ah": 81.6}')
    parser.add_argument("--choice", type=int, metavar="N", help="which of several candidates is the measurement")


def run(arguments: Namespace) -> int:
    standard = catalogue.find(arguments.standard)
    product = standard.read_product(json_argument(arguments.product))
    known = json_argument(arguments.known) if arguments.known else {}
    forms = standard.forms_of_clause(arguments.clause, product, known)
    trace = read_file(arguments)
    # The recording is held to the form that it fits best, since nothing here knows the battery's history.
    condition, analysis = min(
        ((when, analyse(trace, method.procedure, choice=arguments.choice)) for when, method in forms.items()),
        key=lambda form: len(form[1].deviations),
    )
    if analysis.question:
        options = "".join(f"\n  --choice {one.number}: {one.label}" for one in analysis.candidates)
        raise Refusal(analysis.question + options)
    result = {name: value for name, value in asdict(analysis).items() if name != "question"}
    if condition:
        result["unchecked"] += (
            f"The recording is held to the method as it applies {condition}. Check that this was so.",
        )
    print_json(result | ({"simulated": True} if trace.simulated else {}))
    return 0
