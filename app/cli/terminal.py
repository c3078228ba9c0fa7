"""Writing to a terminal or a log. Users' text stays text: it cannot move the cursor or forge a line."""

import json
import re
import shutil
import sys
import textwrap
import time
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Self

_UNSAFE_CATEGORIES = {"Cc", "Cf", "Cs", "Zl", "Zp"}
_NUMERIC = re.compile(r"[-+±]? ?[\d.,]+(e[-+]?\d+)?%?( (to|±) .*)?|-?")


def plain(text: object) -> str:
    """One line of text, with control and direction-changing characters shown as escapes."""
    text = str(text)
    if text.isprintable():
        return text
    return "".join(
        ascii(character)[1:-1] if unicodedata.category(character) in _UNSAFE_CATEGORIES else character
        for character in text
    )


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(0 if unicodedata.combining(c) else 2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in text)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print aligned columns: numbers to the right, text to the left, and None as a blank."""
    body = [["" if cell is None else plain(cell) for cell in row] for row in rows]
    columns = []
    for title, *cells in zip(map(plain, header), *body, strict=True):
        width = max(map(_width, [title, *cells]))
        numeric = all(_NUMERIC.fullmatch(cell) for cell in cells)
        padded = []
        for cell in (title, "-" * width, *cells):
            padding = " " * (width - _width(cell))
            padded.append(padding + cell if numeric else cell + padding)
        columns.append(padded)
    for line in zip(*columns, strict=True):
        print("  ".join(line).rstrip())


def print_paragraph(text: str) -> None:
    """Print prose, wrapped for a person at a terminal and on one line for grep."""
    text = plain(text)
    if sys.stdout.isatty():
        width = min(shutil.get_terminal_size().columns, 120)
        text = textwrap.fill(text, width, subsequent_indent="  ", break_on_hyphens=False)
    print(text)


def print_json(document: object) -> None:
    """Print JSON in ASCII, which every encoding carries and no terminal acts on."""
    print(json.dumps(document, indent=2, allow_nan=False))


def print_note(text: str) -> None:
    """Tell the user something that is not the command's output."""
    print(plain(text), file=sys.stderr, flush=True)


class ProgressLine:
    """Progress on stderr, silent for short work: redrawn in place on a terminal, and an occasional line in a log."""

    def __init__(self) -> None:
        self._in_place = sys.stderr.isatty()
        self._started = time.monotonic()
        self._due = self._started + (0.5 if self._in_place else 2.0)
        self._drawn = 0

    def show(self, text: str) -> None:
        now = time.monotonic()
        if now < self._due:
            return
        text = f"{plain(text)}, {now - self._started:.0f} s"
        if self._in_place:
            self._due = now + 0.1
            # A line that wraps could not be redrawn.
            text = text[: shutil.get_terminal_size().columns - 1]
            print("\r" + text.ljust(self._drawn), end="", file=sys.stderr, flush=True)
            self._drawn = len(text)
        else:
            self._due = now + min(now - self._started, 60.0)
            print_note(text)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._drawn:
            print("\r" + " " * self._drawn + "\r", end="", file=sys.stderr, flush=True)
