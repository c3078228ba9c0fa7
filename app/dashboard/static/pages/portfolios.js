// The stored portfolios.

import { path } from "../api.js";
import { fill, h } from "../dom.js";
import { NONE, count, level, money, plural } from "../format.js";
import { leadMeasure, limitBadge, portfolioName, statusBadge, warningsBadge } from "../run-parts.js";
import { action, empty, link, muted, pageHeading, row, stack, table, when } from "../widgets.js";

const PAGE = 25;

function latestVar({ run }) {
  if (!run) return NONE;
  const measure = leadMeasure(run);
  const kind = `${level(measure.confidence)} · ${plural(run.horizon_days, "day")}`;
  return [money(measure.var.value), h("div", {}, muted(kind))];
}

const LAYOUT = [
  {
    title: "Portfolio",
    cell: (each) => [link(`#/portfolios/${each.id}`, portfolioName(each)), h("div", {}, muted(plural(each.position_count, "position")))],
  },
  { title: "Status", cell: ({ run }) => (run ? row(limitBadge(run) ?? statusBadge(run), warningsBadge(run)) : NONE) },
  { title: "Market date", kind: "wide", cell: ({ run }) => run?.market_as_of ?? NONE },
  { title: "Last result", kind: "wide", cell: ({ run }) => (run ? when(run.created_at) : NONE) },
  { title: "Version", kind: "number wide", cell: ({ version }) => count(version) },
  { title: "Latest VaR", kind: "number", cell: latestVar },
];

export async function portfoliosPage({ api, show }) {
  const [outcome, list] = [stack(), h("div", { class: "card stack" })];
  const portfolios = [];
  let cursor;

  async function withLatestRun(portfolio) {
    const { items } = await api.get(path("runs"), { portfolio_id: portfolio.id, status: "succeeded", limit: 1 });
    return { ...portfolio, run: items[0] };
  }

  async function extend() {
    const page = await api.get(path("portfolios"), { cursor, limit: PAGE });
    portfolios.push(...(await Promise.all(page.items.map(withLatestRun))));
    cursor = page.next_cursor;
    fill(list, table("Portfolios", LAYOUT, portfolios), cursor && row(action("Show more", outcome, extend)));
  }

  await extend();
  const upload = link("#/new", "Upload a book", "button primary");
  if (portfolios.length) return show(pageHeading("Portfolios", null, upload), list, outcome);
  show(pageHeading("Portfolios"), empty("No portfolios yet", "A book that you upload is kept here, with its VaR over time.", upload));
}
