"""The options of each reader. The library's keywords, the upload forms and the command's flags are all these."""

import json
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BeforeValidator, Field, ValidationError

from riskcore.book.values import Day, Name, Value
from riskcore.errors import InputError
from riskcore.limits import MAX_FACTORS

EVERY = "*"
"""The key of a value that was given without a name."""


def _pairs(value: Any) -> Any:
    """Let a mapping be typed in a form or on a command line: as JSON, as `A=1,B=2`, or as one value for all."""
    if isinstance(value, dict):
        return value
    if isinstance(value, int | float):
        return {EVERY: value}
    pairs: dict[str, Any] = {}
    for text in value if isinstance(value, list | tuple) else [value]:
        if not isinstance(text, str):
            return value
        if text.lstrip().startswith("{"):
            try:
                items = list(json.loads(text).items())
            except (ValueError, RecursionError):
                raise ValueError("is not valid JSON; write NAME=VALUE, or a JSON object") from None
        else:
            parts = [part.rpartition("=") for part in (text.split(",") if text.count("=") > 1 else [text]) if part]
            items = [(key.strip() or EVERY, item.strip()) for key, _, item in parts]
        for key, item in items:
            if pairs.setdefault(key, item) != item:
                raise ValueError(f"gives two values for {key!r}; write NAME=VALUE once for each name")
    return pairs


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number")
    if isinstance(value, str) and value.endswith("%"):
        try:
            return float(value[:-1] + "e-2")
        except ValueError:
            pass
    return value


_Number = Annotated[float, BeforeValidator(_number)]
_Numbers = Annotated[dict[Name, _Number], BeforeValidator(_pairs), Field(max_length=MAX_FACTORS)]
_Names = Annotated[dict[Name, Name], BeforeValidator(_pairs), Field(max_length=MAX_FACTORS)]
_List = Annotated[list[Name], Field(max_length=MAX_FACTORS)]


class FileOptions(Value):
    """What settles a file that can be read in two ways."""

    encoding: Name | None = None
    """Of text that is not Unicode, such as `cp1250`. Default: detected."""
    sheet: Name | None = None
    """The sheet to read when several of a workbook's sheets fit."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal mark, where the file's own numbers do not show it (`1,234`)."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year, where the file's own dates do not show it (`01/02/2026`)."""
    units: Literal["fraction", "percent"] | None = None
    """Of volatilities, yields and correlations written with no % sign. Default: by their header and size."""
    columns: _Names = Field(default_factory=dict)
    """Headers for fields, such as `quantity=Net lots`. The header `none` leaves a field unread."""


class PortfolioOptions(FileOptions):
    """How to read positions or sensitivities."""

    name: Name | None = None
    """Of the portfolio. Default: the file's name."""
    layout: Literal["positions", "sensitivities"] | None = None
    """Default: by the header."""
    exercise: Literal["european", "american"] | None = None
    """Of options whose row does not say. Default: `american` for a listed symbol on anything but a cash index, else
    `european`."""
    multiplier: Annotated[float, Field(gt=0)] | None = None
    """Of options and futures whose row does not say. Default: 100 for an option symbol, else 1."""
    select: _Names = Field(default_factory=dict)
    """Keep only the rows with these tags or this currency, such as `desk=index`. A bare value names a portfolio."""


class MarketOptions(FileOptions):
    """How to make a market. A mapping takes `NAME=VALUE`, or one bare value for every underlying."""

    name: Name | None = None
    """Of the market."""
    as_of: Day | None = None
    """The market's date; later prices are left out. Default: the last date on which every factor has a price."""
    rate: _Number | None = None
    """Annual risk-free rate, as a fraction. Default 0."""
    factors: _List = Field(default_factory=list)
    """The factors wanted. Default: those that the portfolio needs if one is given, else all."""
    rename: _Names = Field(default_factory=dict)
    """New names for the files' factors, as `OLD=NEW`. A download with no ticker in it is named after its file."""
    spot: _Numbers = Field(default_factory=dict)
    """Today's levels. Default: the last closes."""
    vol: _Numbers = Field(default_factory=dict)
    """Annual volatilities, as fractions. With prices or a covariance they price options and leave the moves alone."""
    dividend_yield: _Numbers = Field(default_factory=dict)
    """Annual, as fractions."""
    vol_factor: _Names = Field(default_factory=dict)
    """`UNDERLYING=FACTOR`: the factor, such as a VIX column, whose relative moves scale its option volatilities."""
    futures: _List = Field(default_factory=list)
    """The factors whose level is a futures price."""
    estimator: Literal["sample", "ewma", "ledoit-wolf"] = "sample"
    """Of the covariance of log returns."""
    window: Annotated[int, Field(ge=2)] = 500
    """The most returns to use, counted back from the market's date."""
    decay: Annotated[float, Field(gt=0, lt=1)] | None = None
    """Of `ewma`: each return's weight over the next one's. Default 0.94."""
    jumps: Literal["refuse", "keep", "drop"] = "refuse"
    """What to do with a price move that looks like an unadjusted split."""
    period_days: Annotated[float, Field(gt=0)] | None = None
    """The trading days that a covariance, or a step of the prices, covers. Default: 1, or by the prices' dates."""
    covariance_of: Literal["returns", "changes"] | None = None
    """Default: `returns` when levels are given, else `changes`."""
    missing: Literal["refuse", "constant"] | None = None
    """What to do with a wanted factor that a covariance lacks. Default: `constant` for ORE's files, else `refuse`."""
    pair_correlation: Annotated[_Number, Field(ge=-1, le=1)] | None = None
    """One correlation for every pair, in place of a file."""
    repair: Literal["nearest"] | None = None
    """Replace an indefinite matrix by the nearest valid one instead of refusing it."""


_Options = TypeVar("_Options", bound=Value)


def validated(model: type[_Options], fields: dict[str, Any]) -> _Options:
    """Build `model` from the fields that are not None, with faults as an `InputError`."""
    try:
        return model.model_validate({key: value for key, value in fields.items() if value is not None})
    except ValidationError as error:
        raise InputError.from_validation(error.errors()) from None
