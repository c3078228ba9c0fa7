// Holds a file of realised P&L against a portfolio's stored runs.

import { path } from "../api.js";
import { backtestChart } from "../charts.js";
import { fill, h } from "../dom.js";
import { NONE, capital, count, largest, money, plural } from "../format.js";
import { fileInput, fileOptions, notesView, optionsOf } from "../uploads.js";
import {
  assumptions,
  badge,
  card,
  columns,
  facts,
  field,
  form,
  link,
  muted,
  select,
  stack,
  table,
  warnings,
} from "../widgets.js";

const MOST_EXCEPTIONS = 20;
const ZONES = { green: "good", yellow: "warn", red: "bad" };

export function backtestCard(api, portfolioId, kinds) {
  const result = stack();

  async function submit(fields) {
    fill(result);
    const { confidence, horizon } = kinds[fields.get("kind")];
    const series = await api.upload(path("imports", "series"), {
      file: fields.get("file"),
      ...optionsOf(fields, "pnl"),
    });
    const pnl = series.dates.map((date, index) => ({ date, pnl: series.pnl[index] }));
    const holidays = fields.get("holidays").match(/[^\s,;]+/g);
    const request = { portfolio_id: portfolioId, pnl, confidence, horizon_days: horizon, holidays };
    fill(result, notesView(series.notes), backtestView(await api.post(path("backtests"), request)));
  }

  const inputs = columns(
    field(
      "P&L file",
      fileInput("file", { required: true }),
      "A date and that day's P&L on each row. A loss is negative.",
    ),
    field(
      "Runs to test",
      select(
        "kind",
        kinds.map((kind, index) => [index, kind.name]),
      ),
    ),
  );
  const holidays = field(["Closed on ", h("code", {}, "holidays")], h("input", { name: "holidays" }), "YYYY-MM-DD …");
  const subtitle = "Each run meets only the P&L that came after its market date";
  return card({ title: "Backtest", subtitle }, form("Backtest", submit, inputs, fileOptions("pnl", holidays)), result);
}

function verdict(test) {
  if (!test) return NONE;
  const p = test.p_value < 0.001 ? "p < 0.001" : `p = ${test.p_value.toFixed(3)}`;
  return [test.rejected ? badge("bad", "Rejected") : badge("good", "Not rejected"), muted(p)];
}

function backtestView(result) {
  const light = result.basel ?? result.traffic_light;
  const plus = light.plus_factor ? `, plus factor ${light.plus_factor.toFixed(2)}` : "";
  const expected = `${Number(result.expected_exceptions.toPrecision(3))} expected in ${count(result.observations)}`;
  const zone = badge(ZONES[light.zone], capital(light.zone));
  const tiles = [
    ["Exceptions", [h("span", {}, count(result.exceptions)), muted(expected)]],
    [
      "Basel traffic light",
      [zone, muted(`${light.exceptions} in ${plural(light.observations, "observation")}${plus}`)],
    ],
    ["Kupiec: how many", verdict(result.kupiec)],
    ["Christoffersen: clustering", verdict(result.independence)],
    ["Both together", verdict(result.conditional_coverage)],
  ];
  const evidence = [facts(tiles, "tiles"), backtestChart(result.series), exceptionsTable(result)];
  return [warnings(result.warnings), evidence, assumptions(result.assumptions)];
}

function exceptionsTable({ series, run_ids }) {
  const all = series.map((day, at) => ({ ...day, run: run_ids[at] })).filter((day) => day.exception);
  const shown = all.slice(-MOST_EXCEPTIONS).reverse();
  const scale = largest(shown.map((day) => day.pnl));
  const layout = [
    { title: shown.length < all.length ? `Latest ${shown.length} exceptions` : "Exception", cell: (day) => day.date },
    { title: "Forecast of", cell: (day) => link(`#/runs/${day.run}`, day.as_of) },
    { title: "VaR", kind: "number", cell: (day) => money(day.var, scale) },
    { title: "Loss", kind: "number", cell: (day) => money(-day.pnl, scale) },
  ];
  return shown.length > 0 && table("Exceptions", layout, shown);
}
