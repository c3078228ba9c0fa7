// One confidence level of a result: the figures, where they come from, and the evidence for them.

import { convergenceChart, tailChart } from "../charts.js";
import { h } from "../dom.js";
import { NONE, capital, change, count, largest, level, money, percent, rough } from "../format.js";
import { MEASURES } from "../run-parts.js";
import { assumptions, barColumn, card, chooser, columns, muted, table } from "../widgets.js";

const TOP = 10;
const FAR_OFF = 0.1;
const APPROXIMATIONS = {
  delta_gamma: "Delta-gamma",
  delta_gamma_normal: "Delta-gamma-normal",
  delta_normal: "Delta-normal",
};

export function measureView(result, index, ciLevel, offer) {
  const { measures, diagnostics } = result;
  const measure = measures[index];
  const origins = [contributorsCard(measure, offer), measure.tail_moves.length > 0 && movesCard(measure)];
  return [
    columns(Object.keys(MEASURES).map((name) => headline(measure, name, ciLevel))),
    assumptions(result.assumptions),
    columns(tailCard(diagnostics.tail_curve, measure, ciLevel), convergenceCard(diagnostics.levels[index])),
    h("div", { class: "columns lopsided" }, origins),
  ];
}

function headline(measure, name, ciLevel) {
  const { value, ci_low, ci_high } = measure[name];
  const title = `${level(measure.confidence)} ${MEASURES[name]}`;
  const half = (ci_high - ci_low) / 2;
  // Enough digits for the interval to have two different ends.
  const scale = Math.max(Math.min(Math.abs(value), 1e3 * half), Math.abs(value) / 100) || half;
  const exact = { label: "Full revaluation", value };
  const shortcuts = Object.entries(APPROXIMATIONS).map(([key, label]) => ({
    label,
    value: measure.approximations[key][name],
  }));
  const rows = [exact, ...shortcuts];
  const error = (each) => {
    if (each === exact || !value) return "";
    const off = (each.value - value) / Math.abs(value);
    return h("span", { class: Math.abs(off) > FAR_OFF && "off" }, Math.abs(off) > 100 ? NONE : change(off));
  };
  const comparison = [
    { title: "Method", cell: (each) => each.label },
    barColumn(
      rows,
      (each) => each.value,
      (each) => (each === exact ? "busy" : "quiet"),
    ),
    { title: MEASURES[name], kind: "number", cell: (each) => money(each.value, scale) },
    { title: "Off by", kind: "number", cell: error },
  ];
  const accuracy = value !== 0 && muted(`± ${percent(half / Math.abs(value), 2)}`);
  const interval = `${level(ciLevel)} interval ${money(ci_low, scale)} to ${money(ci_high, scale)}`;
  return h(
    "section",
    { class: "card stack headline", "aria-label": title },
    h(
      "div",
      {},
      h("h2", {}, title),
      h("p", { class: "figure" }, h("span", {}, money(value, scale)), " ", accuracy),
      h("p", { class: "muted" }, interval, value < 0 && ". Negative, so this is a gain."),
    ),
    table(`${title} beside its approximations`, comparison, rows),
  );
}

function tailCard(curve, measure, ciLevel) {
  const drawable = curve.filter((point) => point.probability > 0).length > 1;
  const body = drawable ? tailChart(curve, measure) : muted("The loss does not vary enough to draw a curve.");
  // The band is often thinner than the line, so its width is also given in words.
  const near = drawable && curve.find((point) => point.probability > 0 && point.loss >= measure.var.value);
  const width = near && `: ± ${percent((near.ci_high - near.ci_low) / 2 / near.probability)} of the chance near VaR`;
  return card({ title: "The tail", subtitle: [`Log scale, with its ${level(ciLevel)} band`, width] }, body);
}

function convergenceCard(evidence) {
  const ratio = evidence?.variance_ratio;
  const worth = ratio >= 1 && `Each scenario is worth ${ratio < 10 ? ratio.toFixed(1) : count(ratio)} crude ones · `;
  const subtitle = evidence && [worth, `${count(evidence.effective_sample_size)} effective in the tail`];
  const body = evidence?.trace.length ? convergenceChart(evidence.trace) : muted("Nothing needed to converge.");
  return card({ title: "Convergence", subtitle }, body);
}

/** `offer` stands in for contributions that the run did not ask for. */
function contributorsCard(measure, offer) {
  const title = "Top contributors";
  const groupings = Object.keys(measure.contributions);
  if (!groupings.length) return card({ title }, offer);
  const name = (grouping) => capital(grouping.replace(/^tag:/, ""));
  const draw = (grouping) => contributors(measure.contributions[grouping], name(grouping), measure.cvar.value);
  const [choices, view] = chooser("Group by", groupings, name, draw);
  return card(
    {
      title,
      subtitle: "They add up to the total, and hedges are negative. ± is one standard error.",
      actions: choices,
    },
    view,
  );
}

function contributors(groups, title, total) {
  const ranked = groups.toSorted((a, b) => Math.abs(b.cvar.value) - Math.abs(a.cvar.value));
  const rows = ranked.slice(0, TOP).sort((a, b) => b.cvar.value - a.cvar.value);
  const rest = ranked.slice(TOP);
  if (rest.length) {
    const sum = (name) => ({ value: rest.reduce((amount, group) => amount + group[name].value, 0) });
    rows.push({ others: true, key: muted(`${count(rest.length)} others`), var: sum("var"), cvar: sum("cvar") });
  }
  const scale = largest(rows.flatMap((group) => [group.var.value, group.cvar.value]));
  const amount = (name) => (group) => {
    const { value, std_error } = group[name];
    return [money(value, scale), std_error != null && h("span", { class: "error" }, `± ${money(std_error, scale)}`)];
  };
  const bars = barColumn(
    rows.slice(0, TOP),
    (group) => group.cvar.value,
    ({ cvar }) => (cvar.value < 0 ? "good" : "bad"),
  );
  const layout = [
    { title, cell: (group) => group.key },
    { ...bars, cell: (group) => !group.others && bars.cell(group) },
    { title: "VaR", kind: "number wide", cell: amount("var") },
    { title: "CVaR", kind: "number", cell: amount("cvar") },
    { title: "Of CVaR", kind: "number", cell: (group) => (total > 0 ? percent(group.cvar.value / total) : NONE) },
  ];
  return table(`Contributions by ${title}`, layout, rows);
}

function movesCard({ tail_moves: moves, confidence }) {
  const relative = moves.every((move) => move.relative_change);
  const size = (move) => (relative ? move.relative_change : move.change).value;
  const rows = moves.toSorted((a, b) => Math.abs(size(b)) - Math.abs(size(a))).slice(0, TOP);
  const move = ({ relative_change }) => (relative_change ? change(relative_change.value) : NONE);
  const layout = [
    { title: "Factor", cell: ({ factor }) => factor },
    barColumn(rows, size, () => "busy"),
    ...(moves.some((each) => each.relative_change) ? [{ title: "Move", kind: "number", cell: move }] : []),
    { title: "In its units", kind: "number", cell: (each) => rough(each.change.value) },
  ];
  const cut = moves.length > TOP ? `; the largest ${TOP} of ${count(moves.length)}` : "";
  const subtitle = `Average moves when the loss passes ${level(confidence)} VaR${cut}`;
  return card({ title: "What a bad day looks like", subtitle }, table("Factor moves in the tail", layout, rows));
}
