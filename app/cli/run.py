"""`riskcore run`: compute a request in this process, with no server."""

import argparse

from app.cli.arguments import Commands, add_json_flag


def register(commands: Commands) -> None:
    summary = "compute VaR and CVaR for a request, with no server"
    parser = commands.add_parser("run", help=summary, description=summary)
    parser.add_argument("request", metavar="REQUEST.json", help="a run request, or - for standard input")
    add_json_flag(parser)
    parser.set_defaults(handler=_run)


def _run(args: argparse.Namespace) -> int:
    from app.cli.documents import read_document
    from app.cli.report import run_locally
    from riskcore import RunRequest

    return run_locally(RunRequest.model_validate(read_document(args.request)), as_json=args.json)
