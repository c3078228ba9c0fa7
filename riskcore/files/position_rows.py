"""The columns of a positions file, the rows that are not positions, and the sign of each quantity."""

import math
import re

from riskcore.files import columns
from riskcore.files.cells import Cell, is_missing, text_of, word
from riskcore.files.headers import Vocabulary, key
from riskcore.files.holdings import CURRENCY_HEADERS, ID_HEADERS
from riskcore.files.numerals import CURRENCY_CODES, numeral
from riskcore.files.report import quoted
from riskcore.files.symbols import contract, resembles_option
from riskcore.files.table import TOTAL, Table

VOCABULARY = Vocabulary(
    id=ID_HEADERS,
    symbol="optionsymbol occsymbol osisymbol contractsymbol localsymbol | ticker tickersymbol sym stock"
    " | instrument financialinstrument security contract asset code | name",
    underlying="underlyingsymbol underlyingticker underlier underlyer undl und basiswert | root",
    description="securitydescription desc",
    type="instrumenttype securitytype sectype assettype producttype positiontype assetclass kind product typ",
    quantity="qty netquantity netqty netposition positionsize signedquantity signedqty shares contracts lots"
    " numberofcontracts noofcontracts numcontracts numberofshares noofshares numberofunits"
    " sharesheld qtyheld quantityheld openqty openquantity menge anzahl stuck quantite cantidad"
    " | position pos units holding | size | amount",
    long="longquantity longqty quantitylong qtylong longposition",
    short="shortquantity shortqty quantityshort qtyshort shortposition",
    side="longshort ls buysell bs direction positionside action",
    right="callput putcall cp pc optiontype opttype callorput putorcall cpflag putcallindicator optionright",
    strike="strikeprice exerciseprice strikepx basispreis | k",
    expiry="expiration expirydate expirationdate expdate exp expires maturitydate maturity verfall",
    maturity_years="years yearstoexpiry yearstomaturity expiryyears tenoryears timetoexpiryyears",
    days_to_expiry="dte daystoexpiration daystomaturity maturitydays",
    implied_vol="impliedvolatility iv implvol impvol ivol implvolatility impvolatility ivmid midiv markiv"
    " | volatility vol sigma",
    price="marketprice markprice mark midprice mid optionprice | lastprice last currentprice closeprice closingprice"
    " close settlementprice settle | premium",
    multiplier="mult contractmultiplier contractsize lotsize pointvalue sharespercontract",
    exercise="exercisestyle exercisetype optionstyle exstyle americaneuropean europeanamerican",
    payout="cashpayout payoff",
    currency=CURRENCY_HEADERS,
    delta="",
    gamma="",
)
SIDES = {
    **dict.fromkeys(["long", "l", "buy", "b", "bought", "bot", "buytoopen", "bto", "buytoclose", "btc", "kauf"], 1),
    **dict.fromkeys(["short", "s", "sell", "sold", "sld", "selltoopen", "sto", "selltoclose", "stc", "verkauf"], -1),
    **dict.fromkeys(["sellshort", "shortsell", "ss", "write", "written"], -1),
}
RIGHTS = {"call": "call", "c": "call", "calls": "call", "put": "put", "p": "put", "puts": "put"}
STYLES = {
    **dict.fromkeys(["american", "a", "am", "amer"], "american"),
    **dict.fromkeys(["european", "e", "eu", "euro", "eur"], "european"),
}
_HEADINGS = frozenset(["equities", "stocks", "options", "futures", "etfs", "calls", "puts"])
_SIDE_IN_KIND = re.compile(r"(?<![a-z])(?:long|short|bought|sold|written|buy|sell)(?![a-z]|.term|.dated)", re.I)
_PLACES = frozenset(["region", "country", "market", "geography"])
_CASH = re.compile(rf"(?:(?:{CURRENCY_CODES}) )?cash(?:[ &(:].*)?|.*money market.*|pending activity|\w+\*\*", re.I)


def prepare(table: Table) -> None:
    """Find the columns, and leave only the rows that should be positions."""
    for row in table.sheet.rows:
        filled = [text_of(cell) for cell in row.cells if cell != ""]
        heading = r"(?:shorts?|sold|written)(?: (?:positions?|options?|stocks?|calls|puts|equities))?:?"
        if len(filled) == 1 and re.fullmatch(heading, filled[0], re.I) and not _has_negatives(table):
            table.problem(row, None, "heads a section of shorts; give them negative quantities, or add a Side column")
    table.square_up(_is_instrument)
    table.bind(VOCABULARY)
    lone = [(row, [cell for cell in row.cells if cell != ""]) for row in table.rows]
    table.skip([row for row, cells in lone if len(cells) == 1 and word(cells[0]) in _HEADINGS], "heading")
    _skip_totals(table)
    _skip_cash(table)
    _release_sides(table)
    _check_barriers(table)
    for field, words in (("side", SIDES), ("right", RIGHTS), ("exercise", STYLES)):
        _bind_by_content(table, field, set(words))


def _release_sides(table: Table) -> None:
    """Position and Type also head columns of Long and Short, and Side a column of Call and Put."""
    if (sides := table.fields.get("side")) and "right" not in table.fields and _words(table, sides[0]) <= RIGHTS.keys():
        table.fields["right"] = table.fields.pop("side")
    for field in ("quantity", "type"):
        for index in list(table.fields.get(field, [])):
            seen = _words(table, index)
            if seen and seen <= SIDES.keys() and "side" not in table.fields and seen != {"s"}:
                table.fields[field].remove(index)
                table.fields["side"] = [index]
    table.fields = {field: own for field, own in table.fields.items() if own}
    if "quantity" not in table.fields and "side" in table.fields:
        spare = [header if index in table.unbound() else "" for index, header in enumerate(table.headers)]
        table.fields["quantity"] = VOCABULARY.match(spare, {}).get("quantity", [])


def _words(table: Table, column: int) -> set[str]:
    return {word(cell) for cell in {row.cells[column] for row in table.rows} if not is_missing(cell)}


def _check_barriers(table: Table) -> None:
    for index in table.unbound():
        if key(table.headers[index]).startswith(("barrier", "knock")):
            for row in table.rows:
                if not is_missing(row.cells[index]) and word(row.cells[index]).strip("0") not in (
                    "",
                    "n",
                    "no",
                    "false",
                ):
                    table.problem(row, index, "gives a barrier, which cannot be priced; give the option as Greeks")


def _is_instrument(cell: Cell) -> bool:
    return contract(text_of(cell)) is not None or resembles_option(text_of(cell))


def _has_negatives(table: Table) -> bool:
    indices = VOCABULARY.match(table.headers, table.options.columns).get("quantity", [])
    values = (numeral(text_of(row.cells[i])) for row in table.rows for i in indices if i < len(row.cells))
    return any(value and (value.point or value.comma or 0) < 0 for value in values)


def _bind_by_content(table: Table, field: str, words: set[str]) -> None:
    """A column of Long and Short is the side under any header: as a mere tag it would turn shorts into longs."""
    if field in table.fields or field in table.options.columns:
        return
    if field == "side" and _has_negatives(table):
        return  # the quantities are signed already, and such a column names a strategy
    for index in table.unbound():
        seen, header = _words(table, index), key(table.headers[index])
        if header in _PLACES:
            continue
        telling = any(len(text) > 3 for text in seen) or seen in ({"l", "s"}, {"b", "s"}, {"c", "p"})
        # One misspelt side, or one Bermudan, must stop the import, not hide the column.
        spelt = {text for text in seen & words if len(text) > 3}
        is_partly = {
            "side": spelt and any(SIDES.get(text) == -1 for text in seen),
            "exercise": header == "style" and seen & words,
        }
        if (telling and seen <= words) or is_partly.get(field):
            table.fields[field] = [index]
            table.note("column_assumed", f"took {quoted(table.headers[index])} as the {field}, by its values")
            return


def _indices(table: Table, *fields: str) -> list[int]:
    return [index for field in fields for index in table.fields.get(field, [])]


def _skip_totals(table: Table) -> None:
    """TOTAL is also a ticker, so a row is a total only if it does not read as a position."""
    names, terms = _indices(table, "symbol", "underlying"), _indices(table, "right", "expiry", "side", "type", "id")
    amounts = _indices(table, "quantity", "long")
    totals, section, whole = [], 0.0, 0.0
    for row in table.rows:
        value = next(filter(None, (numeral(text_of(row.cells[i])) for i in amounts)), None)
        sizes = [size for size in value[:2] if isinstance(size, float)] if value else []
        labels = [cell for cell in row.cells if isinstance(cell, str) and TOTAL.fullmatch(cell[:200])]
        if labels:
            others = [
                row.cells[i] for i in names + terms if not is_missing(row.cells[i]) and row.cells[i] not in labels
            ]
            is_sum = any(math.isclose(size, total) for size in sizes for total in (section, whole))
            is_ticker = labels[0] in ("TOTAL", "SUM") and any(row.cells[i] == labels[0] for i in names) and sizes
            is_subtotal = len(others) == 1 and next(cell for cell in row.cells if cell != "") == labels[0] and is_sum
            if is_subtotal or not (others or (is_ticker and not is_sum)):
                totals.append(row)
                section = 0.0
                continue
            if is_ticker:
                table.note("total_as_ticker", f"read {labels[0]} in row {row.number} as a ticker, not as a total")
        section, whole = section + sum(sizes[:1]), whole + sum(sizes[:1])
    table.skip(totals, "total")


def _skip_cash(table: Table) -> None:
    kinds, names = _indices(table, "type"), _indices(table, "symbol", "underlying") or _indices(table, "description")
    amounts = _indices(table, "quantity", "long", "short")
    # Some brokers' Type column is the account's: there, Cash stands beside Margin and marks ordinary positions.
    for index in kinds:
        seen = {word(row.cells[index]) for row in table.rows} - {""}
        if seen <= {"cash", "margin", "short", "financing"}:
            table.fields["side" if "short" in seen and "side" not in table.fields else "account_type"] = [index]
            table.fields["type"] = kinds = [other for other in kinds if other != index]
            if table.fields.get("side") == [index]:
                for row in table.rows:
                    row.cells[index] = "short" if word(row.cells[index]) == "short" else "long"
    cash = []
    for row in table.rows:
        kind = " ".join(filter(None, (text_of(row.cells[i]) for i in kinds)))
        name = next(filter(None, (text_of(row.cells[i]) for i in names)), "")
        is_ticker = name == "CASH" and kind and any(not is_missing(row.cells[i]) for i in amounts)
        if _CASH.fullmatch(kind[:200]) or (_CASH.fullmatch(name[:200]) and not is_ticker):
            cash.append(row)
    table.skip(cash, "cash line")


def quantities(table: Table) -> list[float | None]:
    """Signed quantities, from one column, from a column and a side, or from Long and Short columns."""
    column = table.column("quantity")
    if column is None:
        pairs = zip(*(columns.numbers(table, table.column(field)) for field in ("long", "short")), strict=True)
        return [None if long is None and short is None else (long or 0) - abs(short or 0) for long, short in pairs]
    values, side = columns.numbers(table, column), table.column("side")
    _check_not_money(table, column)
    if "short" in table.fields and "long" not in table.fields:
        side = _side_from_flag(table) if side is None else side
    texts = table.texts(side)
    for index in _indices(table, "type", "right"):
        for place, kind in enumerate(table.texts(index)):
            # A short call is sold, but a short ETF is a kind of fund.
            if (said := _SIDE_IN_KIND.search(kind)) and not re.search("etf|fund", kind, re.I):
                if texts[place] and SIDES.get(word(texts[place])) != SIDES[said[0].lower()]:
                    table.problem(
                        table.rows[place], index, f"disagrees with the side {quoted(texts[place])}; correct it"
                    )
                texts[place] = said[0]
    if not any(texts):
        return values
    signs = [{"1": 1, "+1": 1, "+": 1, "-1": -1}.get(text) or SIDES.get(word(text)) for text in texts]
    shorts = [value for value, sign in zip(values, signs, strict=True) if sign == -1 and value]
    signed, unsigned = any(value < 0 for value in shorts), any(value > 0 for value in shorts)
    for row, value, sign, text in zip(table.rows, values, signs, texts, strict=True):
        if sign is None and (not is_missing(text) or (unsigned and side is not None and value and value > 0)):
            table.problem(row, side, f"{quoted(text)} is not a side; write long, short, buy or sell")
        elif value and value < 0 and sign == 1:
            table.problem(row, column, f"is negative, but the side is {quoted(text)}; make them agree")
        elif value and value < 0 and sign == -1 and signed and unsigned:
            table.problem(row, column, "is negative and short, while other shorts are positive; write all alike")
    return [-abs(value) if value and sign == -1 else value for value, sign in zip(values, signs, strict=True)]


def _check_not_money(table: Table, column: int) -> None:
    header = table.headers[column]
    is_vague = key(header) in ("amount", "size", "position", "pos", "holding", "netposition", "positionsize")
    if is_vague and "quantity" not in table.options.columns and columns.currency_of(table, column, table.rows):
        cure = f"give the number of shares or contracts, or set `columns` to quantity={header} if it is that"
        table.problem(None, column, f"looks like an amount of money; {cure}")


def _side_from_flag(table: Table) -> int | None:
    """A yes-or-no column headed Short, rewritten as sides."""
    column = table.fields["short"][0]
    for row in table.rows:
        flag = word(row.cells[column])
        if flag in ("y", "yes", "true", "1", "x", "n", "no", "false", "0", ""):
            row.cells[column] = "short" if flag in ("y", "yes", "true", "1", "x") else "long"
    return column
