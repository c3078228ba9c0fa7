"""What the command modules share in declaring their arguments."""

import argparse
from collections.abc import Callable
from typing import Any, NoReturn, TypeAlias

from app.cli.terminal import plain

Commands: TypeAlias = "argparse._SubParsersAction[Any]"
Handler: TypeAlias = Callable[[argparse.Namespace], int]


class Parser(argparse.ArgumentParser):
    """The parser of the program and, since subparsers take their parent's class, of every command."""

    def __init__(self, **options: Any) -> None:
        # A script that abbreviates a flag would break when a later release adds a similar one.
        super().__init__(**{"allow_abbrev": False, **options})

    def error(self, message: str) -> NoReturn:
        super().error(plain(message))


def add_json_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON instead of tables")


def add_command(commands: Commands, name: str, summary: str, handler: Handler) -> argparse.ArgumentParser:
    parser = commands.add_parser(name, help=summary, description=summary)
    parser.set_defaults(handler=handler)
    return parser


def add_actions(commands: Commands, name: str, summary: str) -> Commands:
    """Add a command that has commands of its own."""
    parser = commands.add_parser(name, help=summary, description=summary)
    return parser.add_subparsers(title="actions", metavar="ACTION", required=True)


def count(text: str) -> int:
    if not text.isdecimal() or len(text) > 9:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 0 to 999999999")
    return int(text)


def seconds(text: str) -> float:
    if not float(text) >= 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds, 0 or more")
    return float(text)


def given(**flags: Any) -> dict[str, Any]:
    """The flags that the user set."""
    return {name: value for name, value in flags.items() if value is not None}


def overlay(document: dict[str, Any], key: str, flags: dict[str, Any]) -> dict[str, Any]:
    """The document with flags laid over the object at `key`. Anything else there is left for validation to refuse."""
    inner = document.get(key) or {}
    return {**document, key: {**inner, **flags}} if flags and isinstance(inner, dict) else document
