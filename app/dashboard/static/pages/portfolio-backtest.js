// Holds a file of realised P&L against a portfolio's stored runs.

import { path } from "../api.js";
import { backtestChart } from "../charts.js";
import { fill, h } from "../dom.js";
import { NONE, capital, count, plural } from "../format.js";
import { fileInput, fileOptions, notesView, optionsOf } from "../uploads.js";
import { assumptions, badge, card, columns, facts, field, form, muted, select, stack, warnings } from "../widgets.js";

const ZONES = { green: "good", yellow: "warn", red: "bad" };

export function backtestCard(api, portfolioId, kinds) {
  const result = stack();

  async function submit(fields) {
    fill(result);
    const { confidence, horizon } = kinds[fields.get("kind")];
    const series = await api.upload(path("imports", "series"), { file: fields.get("file"), ...optionsOf(fields, "pnl") });
    const pnl = series.dates.map((date, index) => ({ date, pnl: series.pnl[index] }));
    const request = { portfolio_id: portfolioId, pnl, confidence, horizon_days: horizon };
    fill(result, notesView(series.notes), backtestView(await api.post(path("backtests"), request)));
  }

  const inputs = columns(
    field("P&L file", fileInput("file", { required: true }), "A date and that day's P&L on each row. A loss is negative."),
    field("Runs to test", select("kind", kinds.map((kind, index) => [index, kind.name]))),
  );
  const subtitle = "Each run meets only the P&L that came after its market date";
  return card({ title: "Backtest", subtitle }, form("Backtest", submit, inputs, fileOptions("pnl")), result);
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
    ["Basel traffic light", [zone, muted(`${light.exceptions} in ${plural(light.observations, "observation")}${plus}`)]],
    ["Kupiec: how many", verdict(result.kupiec)],
    ["Christoffersen: clustering", verdict(result.independence)],
    ["Both together", verdict(result.conditional_coverage)],
  ];
  return [warnings(result.warnings), facts(tiles, "tiles"), backtestChart(result.series), assumptions(result.assumptions)];
}
