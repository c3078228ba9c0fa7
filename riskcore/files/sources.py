"""From a path or an upload to sheets of cells: size limits, file kind, encoding and separator."""

import codecs
import csv
import io
import os
import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path

from riskcore.errors import InputError
from riskcore.files.cells import MAX_CELLS, MAX_ROWS, Cell, Row, Sheet, tidy
from riskcore.files.report import Report
from riskcore.limits import MAX_BYTES


@dataclass(frozen=True)
class File:
    """A file held in memory. Its name appears in messages, and names the ticker of a download that has none."""

    name: str
    content: bytes = field(repr=False)


Source = str | os.PathLike[str] | File

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OTHER_KINDS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook",
    b"%PDF-": "a PDF",
    b"\x1f\x8b": "compressed",
    b"PAR1\x15": "a Parquet file",
}
_CODE_PAGES = [*(f"cp{page}" for page in range(1250, 1258)), "cp932", "gb18030", "cp949", "cp950"]
_END = "\0"
_SEPARATORS = "\t;|,"


def load(source: Source) -> File:
    """The source's bytes, within the size limit, under a name that is safe to print."""
    if isinstance(source, File):
        name, content = source.name, source.content
    else:
        name = Path(source).name
        try:
            with open(source, "rb") as stream:
                content = stream.read(MAX_BYTES + 1)
        except OSError as error:
            raise InputError.at(tidy(os.fspath(source)), f"cannot be read: {error.strerror}") from None
    name = tidy(re.split(r"[/\\]", name)[-1]).encode(errors="replace").decode()[-200:] or "file"
    if len(content) > MAX_BYTES:
        raise InputError.at(name, f"is over the limit of {MAX_BYTES // 2**20} MiB; split it")
    return File(name, content)


def sheets_of(file: File, encoding: str | None, report: Report) -> list[Sheet]:
    """A workbook's sheets, or a text file as one sheet. The content decides which, not the name."""
    if file.content.startswith(b"PK\x03\x04"):
        from riskcore.files.workbook import read_workbook  # openpyxl is slow to import

        return read_workbook(file.name, file.content)
    for start, kind in _OTHER_KINDS.items():
        if file.content.startswith(start):
            raise report.fatal(file.name, f"is {kind}; save it as CSV or as a plain xlsx workbook")
    text = _decode(file, encoding, report).rstrip("\x1a\0")
    if "\0" in text:
        raise report.fatal(file.name, "is not a text file or an xlsx workbook; save it as one of those")
    return [_split(file.name, text.lstrip("\ufeff"), report)]


def _decode(file: File, encoding: str | None, report: Report) -> str:
    known = next((codec for mark, codec in _MARKS if file.content.startswith(mark)), None) or _wide(file.content)
    if known is None:
        try:
            return file.content.decode()
        except UnicodeDecodeError:
            known = encoding
    if known is None:
        known = _code_page(file.content)
        report.note("encoding_guessed", f"{file.name} is not UTF-8 and was read as {known}; `encoding` changes that")
    try:
        text = file.content.decode(known)
        text.encode()  # some codecs let lone surrogates through
    except LookupError:
        raise report.fatal("encoding", f"{known!r} is not a known text encoding; give one such as cp1252") from None
    except ValueError:
        raise report.fatal(file.name, f"is not valid {known} text; save it as UTF-8, or set `encoding`") from None
    return text


def _wide(content: bytes) -> str | None:
    """UTF-16 with no byte-order mark shows itself by a zero in every other byte."""
    head = content[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _code_page(content: bytes) -> str:
    from charset_normalizer import from_bytes

    sample = b"\n".join(islice((line for line in io.BytesIO(content) if not line.isascii()), 500))[:100_000]
    # A few accents or signs among ASCII give a detector nothing to go on, and are nearly always Western.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", sample):
        return "cp1252"
    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def _split(name: str, text: str, report: Report) -> Sheet:
    hint = re.match(r'"?sep=([^\r\n"])"?[,;\t]*(?=[\r\n])', text, re.IGNORECASE)
    separator = hint[1] if hint else _separator(text[:200_000])
    text = text[hint.end() :] if hint else text
    if max(text.count("\n"), text.count("\r")) > MAX_ROWS or text.count(separator) > MAX_CELLS:
        raise report.fatal(name, f"is over the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells; split it")
    # A quote that is never closed swallows this last line too, which gives it away.
    reader = csv.reader(chain(io.StringIO(text, newline=""), [_END]), delimiter=separator, skipinitialspace=True)
    rows, number = [], 1
    try:
        for fields in reader:
            if reader.line_num > number:
                _check_quotes(fields, separator)
            cells: list[Cell] = [tidy(item) for item in fields]
            if any(cells):
                rows.append(Row(number, cells))
            number = reader.line_num + 1
    except csv.Error:
        raise report.fatal(f"{name}, row {number}", 'a quote (") is not closed; close it or remove it') from None
    return Sheet(rows, separator=separator)


def _check_quotes(fields: list[str], separator: str) -> None:
    """A stray quote swallows the rows after it, which then show as separators on the later lines of one cell."""
    for item in fields:
        if item.endswith(_END) or any(
            line.count(separator) >= max(len(fields) - 1, 1) for line in item.splitlines()[1:]
        ):
            raise csv.Error


def _separator(head: str) -> str:
    """The mark that splits the most lines into the same number of cells.

    The standard library's sniffer is misled by title rows and decimal commas. Here the comma loses a tie.
    """

    def agreement(separator: str) -> int:
        lines = (line for line in head.splitlines() if not line.startswith("# "))
        try:
            widths = Counter(len(row) for row in islice(csv.reader(lines, delimiter=separator), 200) if len(row) > 1)
        except csv.Error:
            return 0
        # A row may leave out its last empty cells, so uneven rows count for something.
        return max(widths.values(), default=0) + 2 * widths.total()

    best = max(_SEPARATORS, key=agreement)
    return best if agreement(best) else " " if re.search(r"^\S+ +\S+ +[-+.\d]\S*\s*$", head, re.MULTILINE) else ","
