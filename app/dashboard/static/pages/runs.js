// The list of runs, and the welcome when there are none.

import { path } from "../api.js";
import { fill, h } from "../dom.js";
import { pollEvery, runsTable } from "../run-parts.js";
import { action, chooser, empty, link, pageHeading, row, stack } from "../widgets.js";

const PAGE = 50;
const FILTERS = [
  { name: "All", query: {} },
  { name: "Active", query: { status: ["queued", "running"] }, none: "Nothing is queued or running." },
  { name: "Breached", query: { limit_status: "breached" }, none: "No run has breached its limit." },
  { name: "Failed", query: { status: "failed" }, none: "No run has failed." },
];

async function runExample({ api, go }) {
  const { portfolio, market, ...options } = await api.get("static/example.json");
  const stored = async (kind, value) => {
    const { items } = await api.get(path(kind), { name: value.name, limit: 1 });
    return (items[0] ?? (await api.post(path(kind), value))).id;
  };
  const sources = { portfolio_id: await stored("portfolios", portfolio), market_id: await stored("markets", market) };
  const run = await api.post(path("runs"), { ...options, ...sources });
  go(`#/runs/${run.id}`);
}

function welcome(example, outcome) {
  document.title = "riskcore";
  const pitch =
    "VaR and CVaR by full revaluation, each with a confidence interval, and where the risk sits. " +
    "There are no runs yet: start with the example, or bring a file of positions and a file of prices.";
  return h(
    "div",
    { class: "card stack empty welcome" },
    h("h1", {}, "See the tail of your option book"),
    h("p", {}, pitch),
    row(example("primary"), link("#/new", "Upload your book", "button")),
    outcome,
  );
}

export async function runsPage(context) {
  const { api, show, watch } = context;
  const [outcome, list] = [stack(), stack()];
  const example = (kind) => action("Run the example", outcome, () => runExample(context), kind);
  let filter = FILTERS[0];
  let most = PAGE;

  const load = async () => ({ filter, ...(await api.list(path("runs"), filter.query, most)) });
  const refresh = async () => draw(await load());
  const older = action("Show older runs", outcome, () => ((most += PAGE), refresh()));
  const [filters] = chooser(
    "Show",
    FILTERS,
    ({ name }) => name,
    (chosen) => {
      if (chosen === filter) return;
      [filter, most] = [chosen, PAGE];
      // The next poll reports a failure.
      refresh().catch(() => {});
    },
  );

  function draw({ items, more, filter: loaded }) {
    if (loaded !== filter) return;
    if (!items.length && !filter.none) return show(welcome(example, outcome));
    if (!list.isConnected) {
      show(
        pageHeading("Runs", null, [example(), link("#/new", "New run", "button primary")]),
        outcome,
        row(filters),
        list,
      );
    }
    if (!items.length) return fill(list, empty("No such runs", filter.none));
    fill(list, h("div", { class: "card stack" }, runsTable(items), more && row(older)));
  }

  await watch(load, draw, ({ items }) => pollEvery(items));
}
