// The stored portfolios.

import { path } from "../api.js";
import { fill, h } from "../dom.js";
import { NONE, count, level, money, plural } from "../format.js";
import { leadMeasure, limitBadge, portfolioName, warningsBadge } from "../run-parts.js";
import { action, badge, empty, link, muted, pageHeading, row, stack, table, when } from "../widgets.js";

const PAGE = 25;

function latestVar({ run }) {
  if (!run) return NONE;
  const measure = leadMeasure(run);
  const kind = `${level(measure.confidence)} · ${plural(run.horizon_days, "day")}`;
  return [money(measure.var.value), h("div", {}, muted(kind))];
}

function state({ run, failed }) {
  const verdict = run && [limitBadge(run) ?? badge("quiet", "No limit"), warningsBadge(run)];
  return run || failed ? row(failed && badge("bad", "Last run failed"), verdict) : NONE;
}

const LAYOUT = [
  {
    title: "Portfolio",
    cell: (each) => [
      link(`#/portfolios/${each.id}`, portfolioName(each)),
      h("div", {}, muted(plural(each.position_count, "position"))),
    ],
  },
  { title: "Status", cell: state },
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
    const latest = async (...status) =>
      (await api.get(path("runs"), { portfolio_id: portfolio.id, status, limit: 1 })).items[0];
    const last = await latest("succeeded", "failed");
    const failed = last?.status === "failed";
    return { ...portfolio, failed, run: failed ? await latest("succeeded") : last };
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
  show(
    pageHeading("Portfolios"),
    empty("No portfolios yet", "A book that you upload is kept here, with its VaR over time.", upload),
  );
}
