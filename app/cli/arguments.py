"""What the command modules share in declaring their arguments."""

import argparse
from typing import Any, NoReturn, TypeAlias

from app.cli.terminal import plain

Commands: TypeAlias = "argparse._SubParsersAction[Any]"


class Parser(argparse.ArgumentParser):
    """The parser of the program and, since subparsers take their parent's class, of every command."""

    def __init__(self, **options: Any) -> None:
        # A script that abbreviates a flag would break when a later release adds a similar one.
        super().__init__(**{"allow_abbrev": False, **options})

    def error(self, message: str) -> NoReturn:
        super().error(plain(message))


def add_json_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON instead of tables")
