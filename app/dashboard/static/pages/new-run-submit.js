// Turns the new run form into imports, stored values and a run.

import { path, refusal } from "../api.js";
import { groupingsOf } from "../run-parts.js";
import { keepNotes, optionsOf } from "../uploads.js";

const MARKET_FILES = ["prices", "covariance", "correlation", "levels"];
// Each factor named is a form field, and the server reads no more than 1,000 of those.
const MOST_FACTORS_NAMED = 500;

/** Rounded, since 99.9 / 100 is not the number 0.999. */
const fraction = (percentage) => Number((Number(percentage) / 100).toPrecision(14));
const filesOf = (fields, name) => fields.getAll(name).filter((file) => file.name);

function runOptions(fields) {
  const levels = fields
    .get("confidence")
    .split(/[\s;%]+|,\s/)
    .filter(Boolean)
    .map(Number);
  if (!levels.length || !levels.every((each) => each >= 50 && each < 100)) {
    throw refusal("Confidence", "give percentages from 50 to under 100, with spaces between them, such as 99 99.9");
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

/** An option that would do nothing is refused, since whoever typed it expects something of it. */
function refuseUnused(options, kind) {
  const [name] = Object.keys(options);
  if (name) throw refusal(name, `has no effect on a stored ${kind}; clear it, or choose a file too`);
}

async function readBook(api, fields) {
  const [id, [file], options] = [fields.get("portfolio_id"), filesOf(fields, "positions"), optionsOf(fields, "book")];
  for (const map of filesOf(fields, "trade_map")) options.trade_map = map;
  if (!file && !id) throw refusal("Positions file", "choose one");
  if (!file) refuseUnused(options, "portfolio");
  const old = id && (await api.get(path("portfolios", id)));
  if (!file) return { id, value: old.portfolio, version: old.version, notes: [] };
  const { portfolio, notes } = await api.upload(path("imports", "portfolio"), { file, name: old?.name, ...options });
  return { id, value: portfolio, notes };
}

function factorsOf({ positions }) {
  const named = ({ underlying, delta = {}, gamma = {} }) =>
    underlying ?? [delta, gamma, ...Object.values(gamma)].flatMap(Object.keys);
  return positions.flatMap(named);
}

/** A future with no end can only be on a futures price. */
function undatedFutures({ positions }) {
  const undated = positions.filter((each) => each.type === "future" && (each.expiry ?? each.maturity_years) == null);
  return [...new Set(undated.map((each) => each.underlying))];
}

async function readMarket(api, fields, portfolio) {
  const [id, options] = [fields.get("market_id"), optionsOf(fields, "market")];
  const files = Object.fromEntries(MARKET_FILES.map((name) => [name, filesOf(fields, name)]));
  const [first] = Object.values(files).flat();
  if (!first && !id && !options.vol) throw refusal("Price history", "choose one file or several, or give `vol`");
  if (!first && id) refuseUnused(options, "market");
  const old = id && (await api.get(path("markets", id)));
  if (!first && id) return { id, value: old.market, version: old.version, notes: [] };
  // A stored market may serve other books too, so its new version keeps its factors.
  const kept = [old?.market?.factors?.map(({ name }) => name) ?? [], old?.market?.covariance?.factors ?? []].flat();
  const factors = [...new Set([...kept, ...factorsOf(portfolio)])];
  const named = options.futures?.split(",").map((name) => name.trim()) ?? [];
  const assumed = undatedFutures(portfolio).filter((name) => !named.includes(name));
  const { market, notes } = await api.upload(path("imports", "market"), {
    ...files,
    ...options,
    name: old?.name ?? first?.name.replace(/\.\w+$/, ""),
    factors: factors.length > MOST_FACTORS_NAMED ? [] : factors,
    futures: [...named, ...assumed],
  });
  if (assumed.length) notes.push({ message: `Took the levels of ${assumed.join(", ")} as futures prices` });
  return { id, value: market, notes };
}

/** Both are read, and priced together, before anything is stored. `saved` keeps a second try from storing twice. */
export async function submit({ api, go }, fields, saved) {
  const options = runOptions(fields);
  const book = await readBook(api, fields);
  const market = await readMarket(api, fields, book.value);
  await api.post(path("valuations"), { portfolio: book.value, market: market.value });

  async function keep(kind, { id, value, version }) {
    if (version) return { [`${kind}_id`]: id, [`${kind}_version`]: version };
    const key = JSON.stringify([kind, id, value]);
    const target = id ? path(`${kind}s`, id) : path(`${kind}s`);
    if (!saved.has(key)) saved.set(key, await api.post(target, value, id ? "PUT" : "POST"));
    return keep(kind, saved.get(key));
  }

  const sources = { ...(await keep("portfolio", book)), ...(await keep("market", market)) };
  const run = await api.post(path("runs"), { ...options, ...sources, contributions: groupingsOf(book.value) });
  keepNotes(run.id, [...book.notes, ...market.notes]);
  go(`#/runs/${run.id}`);
}
