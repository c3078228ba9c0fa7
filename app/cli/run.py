"""`riskcore run`: compute a request in this process, with no server."""

import argparse

from app.cli.arguments import Commands, add_command, add_json_flag
from app.cli.limits import add_limit_flags, with_limit


def register(commands: Commands) -> None:
    parser = add_command(commands, "run", "compute VaR and CVaR for a request, with no server", _run)
    parser.add_argument("request", metavar="REQUEST.json", help="a run request, or - for standard input")
    add_json_flag(parser)
    add_limit_flags(parser)


def _run(args: argparse.Namespace) -> int:
    from app.cli.documents import read_document
    from app.cli.report import run_locally
    from riskcore import RunRequest

    document = with_limit(read_document(args.request), args)
    if document.get("limit") is None:
        document.pop("limit", None)
        return run_locally(RunRequest.model_validate(document), as_json=args.json)

    from app.runs.schemas import Limit

    class Limited(RunRequest):
        limit: Limit

    limited = Limited.model_validate(document)
    limited.limit.fit(limited.levels)
    return run_locally(limited, as_json=args.json, limit=limited.limit)
