// The spot by volatility grid of a run's book.

import { path } from "../api.js";
import { fill, h } from "../dom.js";
import { change, gain, largest } from "../format.js";
import { action, assumptions, card, failure, muted, prose, row, stack, warnings } from "../widgets.js";

const QUICK_SECONDS = 3;
const FEW_POSITIONS = 5000;

/** Any other book may be large, so its grid waits to be asked for. */
function isSmall({ seconds, measures }) {
  return seconds < QUICK_SECONDS || measures[0].contributions.position?.length < FEW_POSITIONS;
}

export function stressCard(api, run) {
  const body = stack();

  async function load() {
    fill(body, muted("Revaluing…"));
    try {
      // The run's own copies, since the stored ones may have changed or gone.
      const { portfolio, market } = await api.get(path("runs", run.id, "request"));
      const result = await api.post(path("stress"), { portfolio, market });
      const fresh = result.warnings.filter(({ code }) => !run.warnings.some((known) => known.code === code));
      fill(body, warnings(fresh), heatTable(result.grid), assumptions(result.assumptions));
    } catch (error) {
      const refusal = error.status === 422 && muted("This book has no grid: ", prose(error.problems[0].message));
      fill(body, refusal || [failure(error), ask]);
    }
  }

  const ask = row(action("Revalue the grid", stack(), load));
  if (isSmall(run.result)) load();
  else fill(body, ask);
  return card({ title: "Stress", subtitle: "P&L if every spot and implied volatility moved at once, today" }, body);
}

function heatTable({ spot, vol, pnl }) {
  const scale = largest(pnl.flat());
  const worst = Math.min(...pnl.flat());
  const cell = (amount) => {
    const kind = `number ${amount < 0 ? "bad" : "good"}${amount === worst && worst < 0 ? " worst" : ""}`;
    const style = { "--heat": scale ? (Math.abs(amount) / scale) ** 0.6 : 0 };
    return h("td", { class: kind, style }, gain(amount, scale));
  };
  const head = vol.map((move) => h("th", { scope: "col" }, `Vol ${change(move, 0)}`));
  const rows = spot.map((move, index) => h("tr", {}, h("th", { scope: "row" }, change(move, 0)), pnl[index].map(cell)));
  return h(
    "div",
    { class: "scroll", tabindex: 0, role: "group", "aria-label": "Stress grid" },
    h(
      "table",
      { class: "heat" },
      h("thead", {}, h("tr", {}, h("th", { scope: "col" }, "Spot"), head)),
      h("tbody", {}, rows),
    ),
  );
}
