// One portfolio: VaR over time against its limit, its schedules, a backtest and its runs.

import { path } from "../api.js";
import { historyChart } from "../charts.js";
import { fill } from "../dom.js";
import { NONE, count, level, money, percent, plural } from "../format.js";
import { MEASURES, limitBadge, pollEvery, portfolioName, runsTable } from "../run-parts.js";
import { card, chooser, facts, link, muted, pageHeading, stack, warnings, when } from "../widgets.js";
import { backtestCard } from "./portfolio-backtest.js";
import { schedulesCard } from "./portfolio-schedules.js";

const HISTORY = 3000;
const RECENT = 10;

export async function portfolioPage(context, id) {
  const { api, show, watch } = context;
  const [versions, schedules] = await Promise.all([
    api.get(path("portfolios", id, "versions"), { limit: 1 }),
    api.list(path("schedules"), { portfolio_id: id }),
  ]);
  const [portfolio] = versions.items;
  const [history, backtest, recent] = [stack(), stack(), stack()];
  const subtitle = [
    `${plural(portfolio.position_count, "position")} · version ${portfolio.version} · saved `,
    when(portfolio.updated_at),
  ];
  const page = [
    pageHeading(portfolioName(portfolio), subtitle, link(`#/new/${id}`, "New run", "button primary")),
    history,
    schedulesCard(context, schedules.items),
    backtest,
    recent,
  ];
  let finished, succeeded, chosen, tested;

  async function load() {
    const { items } = await api.list(path("runs"), { portfolio_id: id }, RECENT);
    // The long list is fetched again only when a result has arrived.
    const now = items
      .filter((run) => run.status === "succeeded")
      .map((run) => run.id)
      .join();
    if (now !== finished) succeeded = await api.list(path("runs"), { portfolio_id: id, status: "succeeded" }, HISTORY);
    finished = now;
    return items;
  }

  let charted;
  function draw(runs) {
    if (!recent.isConnected) show(page);
    fill(recent, runs.length > 0 && card({ title: "Recent runs" }, runsTable(runs)));
    if (charted === (charted = succeeded)) return;
    const kinds = kindsOf(succeeded.items);
    fill(
      history,
      historyCard(kinds, succeeded.more, chosen, (kind) => (chosen = kind.name)),
    );
    const testable = kinds.filter((kind) => Number.isInteger(kind.horizon));
    if (
      tested !==
        (tested = testable
          .map((kind) => kind.name)
          .sort()
          .join()) &&
      testable.length
    ) {
      fill(backtest, backtestCard(api, id, testable));
    }
  }

  await watch(load, draw, pollEvery);
}

/** Figures at different levels or horizons do not belong on one line. The kind with the most days comes first. */
function kindsOf(runs) {
  const kinds = new Map();
  for (const run of runs) {
    for (const measure of run.measures) {
      const { confidence } = measure;
      const name = `${level(confidence)} · ${plural(run.horizon_days, "day")}`;
      if (!kinds.has(name)) kinds.set(name, { name, confidence, horizon: run.horizon_days, days: new Map() });
      const { days } = kinds.get(name);
      const day = run.market_as_of ?? run.created_at.slice(0, 10);
      const limit = (run.limit?.confidence ?? confidence) === confidence ? run.limit : null;
      // Runs come newest first, and a day shows its last.
      if (!days.has(day)) days.set(day, { ...measure, day, run, limit });
    }
  }
  return [...kinds.values()].sort((a, b) => b.days.size - a.days.size);
}

function historyCard(kinds, cut, chosen, onChoose) {
  const title = "VaR over time";
  if (!kinds.length) return card({ title }, muted("No results yet. Each run adds a point here."));
  const first = Math.max(
    0,
    kinds.findIndex((kind) => kind.name === chosen),
  );
  const [choices, view] = chooser(
    "Measure",
    kinds,
    (kind) => kind.name,
    (kind) => (onChoose(kind), historyView(kind)),
    first,
  );
  const subtitle = `The last run of each market date${cut ? `, among the latest ${count(HISTORY)} runs` : ""}`;
  return card({ title, subtitle, actions: choices }, view);
}

function historyView(kind) {
  const points = [...kind.days.values()].sort((a, b) => a.day.localeCompare(b.day));
  const [latest, before] = [points.at(-1), points.at(-2)];
  const limited = points.findLast((point) => point.limit)?.limit.measure;
  const limitName = limited && `${MEASURES[limited]} limit`;
  const amounts = points.map((point) => ({
    ...point,
    limit: limited && point.limit?.measure === limited ? point.limit.amount : null,
  }));
  const breaches = points.filter((point) => point.limit && point.run.limit_status === "breached").length;
  const { limit } = latest;
  const used = limit?.amount > 0 && `${percent(latest[limit.measure].value / limit.amount, 0)} used`;
  const since = (name) => before && `Was ${money(before[name].value)} on ${before.day}`;
  const tiles = [
    [`VaR, ${kind.name}`, [money(latest.var.value), muted(since("var"))]],
    ["CVaR", [money(latest.cvar.value), muted(since("cvar"))]],
    [limit ? limitName : "Limit", limit ? [money(limit.amount), muted(used)] : NONE],
    [
      `On ${latest.day}`,
      limit && [limitBadge(latest.run), muted(`${count(breaches)} of ${plural(points.length, "day")} breached`)],
    ],
  ];
  return [
    warnings(latest.run.warnings, "The latest run has warnings"),
    facts(tiles, "tiles"),
    historyChart(amounts, limitName),
  ];
}
