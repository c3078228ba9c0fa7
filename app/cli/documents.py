"""Reading the JSON files that commands take."""

import json
import sys
from typing import Any

from riskcore.errors import InputError
from riskcore.limits import MAX_BYTES


def read_document(path: str) -> dict[str, Any]:
    """The JSON object in a file, or on standard input if `path` is `-`. UTF-8, -16 and -32 are told apart."""
    source = "standard input" if path == "-" else path
    if path == "-":
        content = sys.stdin.buffer.read(MAX_BYTES + 1) if sys.stdin else b""
    else:
        try:
            with open(path, "rb") as file:
                content = file.read(MAX_BYTES + 1)
        except OSError as error:
            raise InputError.at(source, f"cannot be read: {error.strerror}") from None
    if len(content) > MAX_BYTES:
        raise InputError.at(source, f"is over the limit of {MAX_BYTES // 2**20} MB; split the book")
    if not content.strip():
        raise InputError.at(source, "is empty; give a JSON object")
    try:
        document = json.loads(content, object_pairs_hook=_without_repeats)
    except UnicodeDecodeError:
        raise InputError.at(source, "is not UTF-8 or UTF-16 text; save it as JSON in UTF-8") from None
    except json.JSONDecodeError as error:
        near = error.doc[max(0, error.pos - 30) : error.pos + 20].split()
        where = f"line {error.lineno}, column {error.colno}, near `{' '.join(near)}`"
        raise InputError.at(source, f"is not valid JSON: {error.msg.removesuffix(' at')} at {where}") from None
    except RecursionError:
        raise InputError.at(source, "is nested too deeply") from None
    except InputError as error:
        raise InputError.at(source, str(error)) from None
    except ValueError:
        raise InputError.at(source, "holds a number with too many digits") from None
    if not isinstance(document, dict):
        raise InputError.at(source, "must hold one JSON object, in braces")
    return document


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        seen = set()
        for key, _ in pairs:
            if key in seen:
                raise InputError.at("", f"gives the key {key!r} twice in one object; keep the one you mean")
            seen.add(key)
    return members
