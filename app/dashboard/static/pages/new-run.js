// The form that starts a run from uploaded files, stored values, or both.

import { path } from "../api.js";
import { h } from "../dom.js";
import { level, plural } from "../format.js";
import { MEASURES, leadMeasure, portfolioName } from "../run-parts.js";
import { fileInput, fileOptions, folded, option, sample } from "../uploads.js";
import { card, columns, field, form, pageHeading, select } from "../widgets.js";
import { submit } from "./new-run-submit.js";

const MODELS = [["", "Default"], "lognormal", "normal", ["student-t", "Student-t"]];

const number = (name, value, attributes) => h("input", { type: "number", step: "any", name, value, ...attributes });

export async function newRunPage(context, portfolioId) {
  const { api, show } = context;
  const [portfolios, markets, last] = await Promise.all([
    api.list(path("portfolios")),
    api.list(path("markets")),
    portfolioId && api.get(path("runs"), { portfolio_id: portfolioId, status: "succeeded", limit: 1 }),
  ]);
  const saved = new Map();
  const sources = columns(positionsCard(portfolios.items, portfolioId), marketCard(markets.items));
  const settings = measureCard(last?.items[0]);
  show(
    pageHeading("New run"),
    form("Run", (fields) => submit(context, fields, saved), sources, settings),
  );
}

function storedChoice(label, name, items, describe, chosen) {
  const choices = [["", "New, from a file"], ...items.map((item) => [item.id, describe(item)])];
  const hint = "A stored one needs no file. With a file, it gets a new version.";
  return items.length > 0 && field(label, select(name, choices, chosen), hint);
}

function positionsCard(portfolios, chosen) {
  const describe = (each) => `${portfolioName(each)} (${plural(each.position_count, "position")})`;
  const hint = "CSV or Excel: a row for each position, option symbol or sensitivity.";
  return card(
    { title: "1. Positions" },
    storedChoice("Portfolio", "portfolio_id", portfolios, describe, chosen),
    field("Positions file", fileInput("positions"), hint),
    sample(
      "underlying,type,strike,expiry,quantity,multiplier,desk",
      "ABC,put,95,2030-06-21,-20,100,income",
      "XYZ,call,50,2030-09-20,10,100,income",
      "ABC,stock,,,-500,1,hedges",
    ),
    fileOptions(
      "book",
      option("book", "name", "Portfolio", "The file's name"),
      option("book", "exercise", "Exercise", ["european", "american"]),
      option("book", "multiplier", "Contract size", "100 for a symbol"),
      option("book", "select", "Only rows", "desk=index"),
      option("book", "layout", "Rows are", ["positions", "sensitivities"]),
      field(["Trade map ", h("code", {}, "trade_map")], fileInput("trade_map")),
    ),
  );
}

function marketCard(markets) {
  const describe = (each) => `${each.name ?? "Unnamed market"} (${each.as_of ?? plural(each.factor_count, "factor")})`;
  const hint = "Daily closes: one file with a column for each ticker, or a file for each.";
  return card(
    { title: "2. Prices" },
    storedChoice("Market", "market_id", markets, describe),
    field("Price history", fileInput("prices", { multiple: true }), hint),
    sample("date,ABC,XYZ", "2026-03-02,101.20,48.75", "2026-03-03,99.85,49.10", "2026-03-04,100.40,48.90"),
    folded(
      "Rates, levels and volatilities",
      option("market", "rate", "Interest", "0%"),
      option("market", "dividend_yield", "Yields", "ABC=2%"),
      option("market", "as_of", "Date", "YYYY-MM-DD"),
      option("market", "spot", "Levels", "ABC=100, XYZ=50"),
      option("market", "vol", "Volatilities", "ABC=25%"),
      option("market", "vol_factor", "Vol index", "SPX=VIX"),
      option("market", "futures", "Futures", "CL, NG"),
      field("Levels file", fileInput("levels")),
    ),
    folded(
      "A matrix in place of prices",
      field("Covariance file", fileInput("covariance")),
      field("Correlation file", fileInput("correlation")),
      option("market", "covariance_of", "Of", ["returns", "changes"]),
      option("market", "period_days", "Over", "1"),
      option("market", "pair_correlation", "All pairs", "0.4"),
      option("market", "missing", "Absent factors", ["refuse", "constant"]),
      option("market", "repair", "If indefinite", ["nearest"]),
    ),
    fileOptions(
      "market",
      option("market", "estimator", "Covariance", ["sample", ["ewma", "EWMA"], ["ledoit-wolf", "Ledoit-Wolf"]]),
      option("market", "window", "Returns used", "500"),
      option("market", "decay", "EWMA", "0.94"),
      option("market", "rename", "Tickers", "OLD=NEW"),
      option("market", "jumps", "Split-like moves", ["refuse", "keep", "drop"]),
    ),
  );
}

/** It starts from a portfolio's `last` run, so that the new one adds to the same line, under the same limit. */
function measureCard(last) {
  const levels = last ? new Set([leadMeasure(last).confidence, ...last.confidence]) : [0.99];
  const value = [...levels].map(level).join(" ").replaceAll("%", "");
  return card(
    { title: "3. Measure" },
    h(
      "div",
      { class: "fields quarters" },
      field("Confidence, %", h("input", { name: "confidence", value, required: true }), "One or several: 99 99.9"),
      field("Horizon, trading days", number("horizon_days", last?.horizon_days ?? 1, { required: true, min: 0 })),
      field("Limit", number("limit", last?.limit?.amount), "Optional; at the first confidence"),
      field("Limit applies to", select("measure", Object.entries(MEASURES), last?.limit?.measure)),
      field("Accuracy, ± %", number("rel_error", 0.5, { required: true, min: 0 }), "Half-width of each interval"),
      field("Model", select("model", MODELS)),
      field("Degrees of freedom", number("degrees_of_freedom"), "For Student-t"),
    ),
  );
}
