// Starting a run from uploaded files, stored values, or both.

import { ApiError, path } from "../api.js";
import { h } from "../dom.js";
import { plural } from "../format.js";
import { MEASURES } from "../run-parts.js";
import { fileInput, fileOptions, keepNotes, option, optionsOf } from "../uploads.js";
import { card, columns, field, form, pageHeading, select } from "../widgets.js";
import { portfolioName } from "./portfolios.js";

const MOST_TAGS = 4;
const MODELS = [["", "Default"], "lognormal", "normal", ["student-t", "Student-t"]];

const number = (name, value, attributes) => h("input", { type: "number", step: "any", name, value, ...attributes });
const refuse = (field, message) => new ApiError(422, { errors: [{ field, message }] });

export async function newRunPage(context, portfolioId) {
  const { api, show } = context;
  const [portfolios, markets] = await Promise.all([api.list(path("portfolios")), api.list(path("markets"))]);
  const saved = new Map();
  const settings = card(
    { title: "3. Measure" },
    h(
      "div",
      { class: "fields" },
      field("Confidence, %", h("input", { name: "confidence", value: "99", required: true }), "One or several: 99 99.9"),
      field("Horizon, trading days", number("horizon_days", 1, { required: true, min: 0 })),
      field("Accuracy, ± %", number("rel_error", 0.5, { required: true, min: 0 }), "Half-width of each interval"),
      field("Model", select("model", MODELS)),
      field("Degrees of freedom", number("degrees_of_freedom"), "For Student-t"),
      field("Limit", number("limit"), "Optional; at the first confidence"),
      field("Limit applies to", select("measure", Object.entries(MEASURES))),
    ),
  );
  const sources = columns(positionsCard(portfolios.items, portfolioId), pricesCard(markets.items));
  show(pageHeading("New run"), form("Run", (fields) => submit(context, fields, saved), sources, settings));
}

function storedChoice(label, name, items, describe, chosen) {
  const choices = [["", "New, from a file"], ...items.map((item) => [item.id, describe(item)])];
  const hint = "A stored one needs no file. With a file, it gets a new version.";
  return items.length > 0 && field(label, select(name, choices, chosen), hint);
}

function positionsCard(portfolios, chosen) {
  const describe = (each) => `${portfolioName(each)} (${plural(each.position_count, "position")})`;
  const hint = "CSV or Excel, with columns such as underlying, type, strike, expiry and quantity, or option symbols.";
  return card(
    { title: "1. Positions" },
    storedChoice("Portfolio", "portfolio_id", portfolios, describe, chosen),
    field("Positions file", fileInput("positions"), hint),
    fileOptions(
      "book",
      option("book", "name", "Portfolio", "The file's name"),
      option("book", "exercise", "Exercise", ["european", "american"]),
      option("book", "multiplier", "Contract size", "100 for a symbol"),
      option("book", "select", "Only rows", "desk=index"),
    ),
  );
}

function pricesCard(markets) {
  const describe = (each) => `${each.name ?? "Unnamed market"} (${each.as_of ?? plural(each.factor_count, "factor")})`;
  const hint = "Daily closes: one file with a column for each ticker, or one download for each ticker.";
  return card(
    { title: "2. Prices" },
    storedChoice("Market", "market_id", markets, describe),
    field("Price history", fileInput("prices", { multiple: true }), hint),
    fileOptions(
      "market",
      option("market", "rate", "Interest", "0%"),
      option("market", "dividend_yield", "Yields", "ABC=2%"),
      option("market", "as_of", "Date", "YYYY-MM-DD"),
      option("market", "estimator", "Covariance", ["sample", ["ewma", "EWMA"], ["ledoit-wolf", "Ledoit-Wolf"]]),
      option("market", "window", "Returns used", "500"),
      option("market", "vol_factor", "Volatility", "SPX=VIX"),
      option("market", "futures", "Futures", "CL"),
      option("market", "rename", "Tickers", "OLD=NEW"),
      option("market", "jumps", "Split-like moves", ["refuse", "keep", "drop"]),
    ),
  );
}

/** Rounded, since 99.9 / 100 is not the number 0.999. */
const fraction = (percentage) => Number((Number(percentage) / 100).toPrecision(14));

function runOptions(fields) {
  const levels = fields.get("confidence").split(/[\s;%]+|,\s/).filter(Boolean).map(Number);
  if (!levels.length || !levels.every((each) => each >= 50 && each < 100)) {
    throw refuse("Confidence", "give percentages from 50 to under 100, with spaces between them, such as 99 99.9");
  }
  const optional = (name) => (fields.get(name) === "" ? undefined : Number(fields.get(name)));
  const [confidence, amount] = [levels.map(fraction), optional("limit")];
  return {
    confidence,
    horizon_days: optional("horizon_days"),
    rel_error: fraction(fields.get("rel_error")),
    model: fields.get("model") || undefined,
    degrees_of_freedom: optional("degrees_of_freedom"),
    limit: amount === undefined ? undefined : { amount, measure: fields.get("measure"), confidence: confidence[0] },
  };
}

function factorsOf({ positions }) {
  const named = ({ underlying, delta = {}, gamma = {} }) =>
    underlying ?? [delta, gamma, ...Object.values(gamma)].flatMap(Object.keys);
  return [...new Set(positions.flatMap(named))];
}

function groupingsOf({ positions }) {
  const tags = new Set(positions.flatMap((position) => Object.keys(position.tags ?? {})));
  return ["position", "underlying", ...[...tags].slice(0, MOST_TAGS).map((tag) => `tag:${tag}`)];
}

/** Both files are read, and priced together, before anything is stored. `saved` keeps a second try from storing twice. */
async function submit({ api, go }, fields, saved) {
  const options = runOptions(fields);
  const files = (name) => fields.getAll(name).filter((file) => file.name);
  const [[positions], prices] = [files("positions"), files("prices")];
  const ids = { portfolio: fields.get("portfolio_id"), market: fields.get("market_id") };
  if (!positions && !ids.portfolio) throw refuse("Positions file", "choose one");
  if (!prices.length && !ids.market) throw refuse("Price history", "choose one file or several");

  const stored = (kind) => ids[kind] && api.get(path(`${kind}s`, ids[kind]));
  const [oldBook, oldMarket] = await Promise.all([stored("portfolio"), stored("market")]);
  const named = (group, name) => ({ ...optionsOf(fields, group), name: optionsOf(fields, group).name || name });
  const book = positions
    ? await api.upload(path("imports", "portfolio"), { file: positions, ...named("book", oldBook?.name) })
    : oldBook;
  const { portfolio } = book;
  // A stored market may serve other books too, so its new version keeps its factors.
  const kept = oldMarket?.market?.factors.map(({ name }) => name) ?? [];
  const factors = [...new Set([...kept, ...factorsOf(portfolio)])];
  const marketOptions = named("market", oldMarket?.name ?? prices[0]?.name.replace(/\.\w+$/, ""));
  marketOptions.futures = marketOptions.futures.split(",").map((name) => name.trim());
  const quotes = prices.length
    ? await api.upload(path("imports", "market"), { prices, factors, ...marketOptions })
    : oldMarket;
  const { market } = quotes;
  await api.post(path("valuations"), { portfolio, market });

  async function keep(kind, value, isNew) {
    if (!isNew) return { [`${kind}_id`]: ids[kind] };
    const key = JSON.stringify([kind, ids[kind], value]);
    const target = ids[kind] ? path(`${kind}s`, ids[kind]) : path(`${kind}s`);
    if (!saved.has(key)) saved.set(key, await api.post(target, value, ids[kind] ? "PUT" : "POST"));
    return { [`${kind}_id`]: saved.get(key).id, [`${kind}_version`]: saved.get(key).version };
  }

  const sources = { ...(await keep("portfolio", portfolio, positions)), ...(await keep("market", market, prices.length)) };
  const run = await api.post(path("runs"), { ...options, ...sources, contributions: groupingsOf(portfolio) });
  keepNotes(run.id, [...(book.notes ?? []), ...(quotes.notes ?? [])]);
  go(`#/runs/${run.id}`);
}
