// How a run is shown wherever it appears.

import { h } from "./dom.js";
import { NONE, capital, level, money, percent, plural } from "./format.js";
import { badge, link, muted, row, table, when } from "./widgets.js";

export const MEASURES = { var: "VaR", cvar: "CVaR" };
const MOST_TAGS = 4;
const STATUS_TONES = { queued: "quiet", running: "busy", succeeded: "good", failed: "bad", cancelled: "quiet" };
const VERDICTS = {
  within: ["good", "Within limit"],
  breached: ["bad", "Limit breached"],
  too_close: ["warn", "Too close to call"],
};

export const unfinished = (run) => run.status === "queued" || run.status === "running";
export const portfolioName = ({ name }) => name ?? "Unnamed portfolio";
export const runName = (run) => portfolioName({ name: run.portfolio_name });
export const statusBadge = (run) => badge(STATUS_TONES[run.status] ?? "quiet", capital(run.status));
export const limitBadge = (run) => run.limit_status && badge(...VERDICTS[run.limit_status]);
export const warningsBadge = (run) => run.warnings.length > 0 && badge("warn", plural(run.warnings.length, "warning"));
export const pollEvery = (runs) => (runs.some(unfinished) ? 700 : 4000);

/** The measure that a run's limit applies to, or else its first. */
export function leadMeasure({ limit, measures }) {
  return measures.find(({ confidence }) => confidence === limit?.confidence) ?? measures[0];
}

/** The contributions worth asking for. */
export function groupingsOf({ positions }) {
  const tags = new Set(positions.flatMap((position) => Object.keys(position.tags ?? {})));
  return ["position", "underlying", ...[...tags].slice(0, MOST_TAGS).map((tag) => `tag:${tag}`)];
}

export function progressBar({ progress }) {
  return h("progress", { value: progress.fraction, "aria-label": "Progress" }, percent(progress.fraction, 0));
}

function state(run) {
  if (run.status === "running") return row(statusBadge(run), progressBar(run));
  return row(limitBadge(run) ?? statusBadge(run), warningsBadge(run));
}

export function runsTable(runs) {
  const confidence = (run) => level(leadMeasure(run)?.confidence ?? run.confidence[0]);
  const figure = (name) => (run) => (run.measures.length ? money(leadMeasure(run)[name].value) : NONE);
  const title = (run) => [link(`#/runs/${run.id}`, runName(run)), h("div", {}, muted(when(run.created_at)))];
  const kind = (run) => `${confidence(run)} · ${plural(run.horizon_days, "day")}`;
  return table(
    "Runs",
    [
      { title: "Portfolio", cell: title },
      { title: "Status", cell: state },
      { title: "Market date", kind: "wide", cell: (run) => run.market_as_of ?? NONE },
      { title: "Measure", kind: "wide", cell: kind },
      {
        title: "VaR",
        kind: "number",
        cell: (run) => [figure("var")(run), h("div", { class: "slim" }, muted(kind(run)))],
      },
      { title: "CVaR", kind: "number wide", cell: figure("cvar") },
    ],
    runs,
  );
}
