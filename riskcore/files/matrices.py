"""A covariance or correlation, as a labelled square or as rows of factor, factor, value."""

import math
from typing import NamedTuple

import numpy as np

from riskcore.arrays import Floats
from riskcore.files import columns
from riskcore.files.cells import Cell, Percent, Row, is_missing, text_of
from riskcore.files.headers import says_percent
from riskcore.files.numerals import numeral
from riskcore.files.options import FileOptions
from riskcore.files.report import Report, counted, listed, quoted
from riskcore.files.sensitivities import factor_name, is_ore_key
from riskcore.files.sources import Source
from riskcore.files.table import Table, open_table
from riskcore.limits import MAX_FACTORS

_WANTED = "a square with the factors' names above and beside it, or rows of factor, factor, value"


class Matrix(NamedTuple):
    table: Table
    names: list[str]
    values: Floats
    is_ore: bool


class _Entries:
    """A matrix being filled in, which remembers the row that gave each entry."""

    def __init__(self, table: Table, names: list[str]) -> None:
        if len(names) > MAX_FACTORS:
            raise table.report.fatal(table.name, f"is over the limit of {MAX_FACTORS:,} factors; remove some")
        self.names = names
        self.values = np.full((len(names), len(names)), np.nan)
        self.rows = np.zeros(self.values.shape, dtype=np.int32)
        self.has_percents = False


def read_matrix(source: Source, options: FileOptions, report: Report, *, correlation: bool) -> Matrix:
    table = open_table(source, _find_start, _WANTED, options, report)
    rows = table.sheet.rows[len(table.titles) :]
    is_square = _heads_square(rows, 0)
    entries = _square(table) if is_square else _triples(table)
    report.check()
    names, values = entries.names, entries.values
    if correlation:
        values = _as_correlations(table, entries)
    for index in np.flatnonzero(~(np.diag(values) >= 0)):
        table.problem(None, None, f"{quoted(names[index])} needs a variance of zero or more; give its pair with itself")
    report.check()
    _check_symmetry(table, entries, values)
    values = np.where(np.isnan(values), values.T, values)
    is_ore = all(map(is_ore_key, names))
    if absent := [f"{names[i]} with {names[j]}" for i, j in np.argwhere(np.triu(np.isnan(values)))[:20]]:
        if is_square:
            table.problem(None, None, f"has no value for {listed(absent)}; fill each in, with 0 if they are unrelated")
        pairs = counted(int(np.isnan(values).sum()) // 2, "pair")
        table.note("pairs_missing", f"took {pairs} that it does not list as uncorrelated, such as {absent[0]}")
    report.check()
    values = np.nan_to_num(values)
    return Matrix(table, names, (values + values.T) / 2, is_ore)


def _filled(row: Row) -> list[Cell]:
    return [cell for cell in row.cells if cell != ""]


def _is_number(cell: Cell) -> bool:
    return isinstance(cell, float) or numeral(text_of(cell)) is not None


def _heads_square(rows: list[Row], index: int) -> bool:
    """A square's header names the rows below it, and those rows hold numbers alone."""
    labels = [text_of(cell) for cell in _filled(rows[index])]
    below = [cells for row in rows[index + 1 : index + 4] if len(cells := _filled(row)) > 1]
    if not below or not any(text_of(cells[0]) in labels for cells in below):
        return False
    if len(labels) == 3 and _is_number(labels[2]) and not any(text_of(cells[0]) == labels[2] for cells in below):
        return False
    return _is_number(below[0][1]) and (len(labels) > 1 or len(below[0]) == 2)


def _is_triple(row: Row) -> bool:
    cells = _filled(row)
    return len(cells) == 3 and _is_number(cells[2]) and not (_is_number(cells[1]) and "." in text_of(cells[1]))


def _find_start(rows: list[Row]) -> int | None:
    for index, row in enumerate(rows):
        if _heads_square(rows, index):
            return index
        if _is_triple(row):
            # Either ORE's headerless layout, or the first row under a header.
            return index - 1 if index and len(_filled(rows[index - 1])) == 3 else index
    return None


def _square(table: Table) -> _Entries:
    side = min(next(i for i, cell in enumerate(row.cells) if cell != "") for row in table.rows)
    # R writes no corner cell above the row labels.
    widest = max(max(i for i, cell in enumerate(row.cells) if cell != "") for row in table.rows)
    if table.headers[side] in {text_of(row.cells[side]) for row in table.rows if len(row.cells) > side} - {""} and (
        widest >= len(_filled(table.top)) + side
    ):
        table.headers.insert(side, "")
        table.top.cells.insert(side, "")
    table.square_up()
    names = [factor_name(header) for header in table.headers[side + 1 :]]
    entries = _Entries(table, names)
    places = {name: index for index, name in enumerate(names)}
    if len(places) < len(names) or "" in places:
        repeated = listed(quoted(name) for index, name in enumerate(names) if places[name] != index or not name)
        raise table.report.fatal(table.place(table.top), f"must name each column once; check {repeated}")
    labelled: dict[str, Row] = {}
    for row, text in zip(table.rows, table.texts(side), strict=True):
        if (name := factor_name(text)) not in places:
            table.problem(row, side, f"{quoted(name)} heads no column; rows and columns must name the same factors")
        elif labelled.setdefault(name, row) is not row:
            table.problem(row, side, f"{quoted(name)} is also row {labelled[name].number}; keep one")
    for name in places.keys() - labelled.keys():
        table.problem(None, side + 1 + places[name], "has no row; rows and columns must name the same factors")
    table.report.check()
    table.rows = [labelled[name] for name in names]
    entries.rows[:] = np.array([row.number for row in table.rows])[:, None]
    for index in range(len(names)):
        values = columns.numbers(table, side + 1 + index, percent=True)
        entries.values[:, index] = np.array(values, dtype=float)
        entries.has_percents |= any(isinstance(value, Percent) for value in values)
    return entries


def _triples(table: Table) -> _Entries:
    if _is_triple(table.top):
        table.rows = [table.top, *table.rows]
        table.top = Row(table.top.number, ["" if cell == "" else str(i) for i, cell in enumerate(table.top.cells, 1)])
        table.headers = [text_of(cell) for cell in table.top.cells]
    table.square_up()
    first, second, third = (index for index, header in enumerate(table.headers) if header)
    firsts, seconds = ([factor_name(text) for text in table.texts(column)] for column in (first, second))
    entries = _Entries(table, list(dict.fromkeys(name for pair in zip(firsts, seconds, strict=True) for name in pair)))
    places = {name: index for index, name in enumerate(entries.names)}
    values = columns.numbers(table, third, percent=True)
    entries.has_percents = any(isinstance(value, Percent) for value in values)
    for row, one, other, value in zip(table.rows, firsts, seconds, values, strict=True):
        at = places[one], places[other]
        if not (one and other) or value is None or is_missing(row.cells[third]):
            table.problem(row, None, "needs two factors and a value")
        elif entries.rows[at] and entries.values[at] != value and not math.isnan(value):
            table.problem(row, third, f"gives this pair another value than row {entries.rows[at]}; keep one")
        else:
            entries.values[at], entries.rows[at] = value, row.number
    return entries


def _as_correlations(table: Table, entries: _Entries) -> Floats:
    values = entries.values.copy()
    diagonal = np.diag(values)[~np.isnan(np.diag(values))]
    if diagonal.size:
        in_percent = bool(np.all(diagonal == 100))
    else:
        stated = table.options.units or ("percent" if any(map(says_percent, table.headers)) else None)
        in_percent = stated == "percent" and not entries.has_percents
    if in_percent:
        values /= 100
        table.note("percent_assumed", "read the correlations as percentages")
    np.fill_diagonal(values, np.nan_to_num(np.diag(values), nan=1.0))
    for i, j in np.argwhere((np.abs(values) > 1 + 1e-9) | (np.eye(len(values), dtype=bool) & (values < 1 - 1e-6))):
        rule = "1; if this is a covariance, give it as one" if i == j else "from -1 to 1, unless `units` is percent"
        pair = f"{entries.names[i]} with {entries.names[j]}"
        table.problem(Row(entries.rows[i, j], []), None, f"{pair} is {values[i, j]:g}, and must be {rule}")
    np.fill_diagonal(values, 1.0)
    return np.clip(values, -1, 1)


def _check_symmetry(table: Table, entries: _Entries, values: Floats) -> None:
    deviations = np.sqrt(np.diag(values))
    for i, j in np.argwhere(np.tril(np.abs(values - values.T) > 1e-6 * np.outer(deviations, deviations))):
        pair = f"{entries.names[i]} with {entries.names[j]}"
        message = f"{pair} is {values[i, j]:g}, but {values[j, i]:g} in row {entries.rows[j, i]}; make them agree"
        table.problem(Row(entries.rows[i, j], []), None, message)
