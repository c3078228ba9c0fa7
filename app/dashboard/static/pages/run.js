// One run: its progress, then its result.

import { path } from "../api.js";
import { fill, h } from "../dom.js";
import { count, level, money, percent, plural } from "../format.js";
import {
  MEASURES,
  groupingsOf,
  leadMeasure,
  limitBadge,
  progressBar,
  runName,
  statusBadge,
  unfinished,
} from "../run-parts.js";
import {
  action,
  card,
  chooser,
  empty,
  facts,
  failure,
  link,
  muted,
  notice,
  pageHeading,
  row,
  stack,
  warnings,
  when,
} from "../widgets.js";
import { recallNotes } from "../uploads.js";
import { measureView } from "./run-measure.js";
import { stressCard } from "./run-stress.js";

export async function runPage(context, id) {
  const { api, show, watch, go, reload } = context;
  const [outcome, progress] = [stack(), stack()];
  const cancel = action("Cancel run", outcome, () => api.post(path("runs", id, "cancel")).then(reload));
  const repeat = action("Repeat", outcome, async () => go(`#/runs/${(await api.post(path("runs", id, "repeat"))).id}`));
  const save = (name, filename) => api.download(path("runs", id, name), filename);
  const totals = action("Result CSV", outcome, () => save("result.csv", `run-${id}.csv`));
  const parts = action("Contributions CSV", outcome, () => save("contributions.csv", `contributions-${id}.csv`));
  let status;

  function draw(run) {
    if (unfinished(run)) fill(progress, progressView(run));
    if (status === (status = run.status)) return;
    const portfolio = run.portfolio_id && link(`#/portfolios/${run.portfolio_id}`, "Portfolio", "button");
    const downloads = run.result && [totals, run.options.contributions.length > 0 && parts];
    const actions = [portfolio, unfinished(run) ? cancel : repeat, downloads];
    const dated = run.market_as_of && ` · market of ${run.market_as_of}`;
    const subtitle = [`Loss over ${plural(run.horizon_days, "day")}`, dated, " · run ", when(run.created_at)];
    const body = run.result ? resultView(context, run) : unfinished(run) ? progress : endedView(run);
    show(pageHeading(runName(run), subtitle, actions), outcome, warnings(run.warnings), recallNotes(id), body);
  }

  await watch(
    () => api.get(path("runs", id)),
    draw,
    (run) => (unfinished(run) ? 400 : null),
  );
}

function progressView(run) {
  const { samples, fraction } = run.progress;
  const text = samples ? `${percent(fraction, 0)} done · ${plural(samples, "scenario")}` : "Searching for the tail";
  const words = h("p", {}, run.status === "queued" ? "Waiting for a worker" : text);
  return h("div", { class: "card stack empty" }, statusBadge(run), progressBar(run), words);
}

function endedView({ error }) {
  if (!error) return empty("This run was cancelled", "It has no result. Repeat starts it again.");
  return failure({ title: "This run failed", message: error.message, problems: error.errors });
}

function limitView(run) {
  if (!run.limit_status) return null;
  const measure = leadMeasure(run);
  const { amount } = run.limit;
  const { value } = measure[run.limit.measure];
  const name = `${level(measure.confidence)} ${MEASURES[run.limit.measure]}`;
  const used = amount > 0 && value >= 0 ? `, ${percent(value / amount, 0)} of` : ", against";
  const text = `${name} is ${money(value)}${used} its limit of ${money(amount)}.`;
  if (run.limit_status === "within") return row(limitBadge(run), h("span", { class: "muted" }, text));
  if (run.limit_status === "breached") return notice("bad", "Limit breached", [text]);
  return notice("warn", "Too close to call", [`${text} The limit lies inside the interval; run it more accurately.`]);
}

/** The copy is not tied to the stored portfolio, whose history it would only repeat. */
function offerContributions({ api, go }, { id, limit }) {
  const outcome = stack();
  const again = action("Run again with contributions", outcome, async () => {
    const request = await api.get(path("runs", id, "request"));
    const run = await api.post(path("runs"), { ...request, limit, contributions: groupingsOf(request.portfolio) });
    go(`#/runs/${run.id}`);
  });
  return [row(muted("This run did not ask for them."), again), outcome];
}

function resultView(context, run) {
  const { result, options } = run;
  const first = run.measures.indexOf(leadMeasure(run));
  const draw = (_, index) => measureView(result, index, options.ci_level, offerContributions(context, run));
  const [levels, view] = chooser("Confidence", result.measures, (each) => level(each.confidence), draw, first);
  const limit = limitView(run);
  const within = run.limit_status === "within";
  const controls = (levels || within) && h("div", { class: "heading" }, levels, within && limit);
  const model = options.degrees_of_freedom
    ? `student-t, ${options.degrees_of_freedom} d.f.`
    : result.model;
  const about = facts(
    [
      ["Portfolio value", [money(result.portfolio_value), result.currency].filter(Boolean).join(" ")],
      ["Scenarios", count(result.samples)],
      ["Computed in", `${result.seconds.toFixed(2)} s`],
      ["Model", model],
      ["Method, sampler", `${options.method}, ${options.sampler}`],
      ["Portfolio version", run.portfolio_version],
      ["Seed", String(result.seed)],
      ["Software", run.software_version],
    ],
    "inline",
  );
  const details = card({ title: "About this run", subtitle: run.id }, about);
  return [!within && limit, controls, view, stressCard(context.api, run), details];
}
