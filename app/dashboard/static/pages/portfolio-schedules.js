// The schedules that run a portfolio.

import { path } from "../api.js";
import { h } from "../dom.js";
import { NONE, level, moment, money, plural } from "../format.js";
import { MEASURES } from "../run-parts.js";
import { action, badge, card, facts, muted, prose, row, stack } from "../widgets.js";

export function schedulesCard(context, schedules) {
  const none = muted(prose("No schedule runs this portfolio. `riskcore schedules create` makes one."));
  const views = schedules.map((schedule) => scheduleView(context, schedule));
  return card({ title: views.length > 1 ? "Schedules" : "Schedule" }, views.length ? views : none);
}

function scheduleView({ api, reload }, schedule) {
  const { options, limit, paused, timezone } = schedule;
  const outcome = stack();
  const button = (text, verb) =>
    action(text, outcome, () => api.post(path("schedules", schedule.id, verb)).then(reload));
  const others = schedule.portfolio_ids.length - 1;
  const name = row(
    h("strong", {}, schedule.name ?? "Unnamed schedule"),
    paused ? badge("warn", "Paused") : badge("good", "Active"),
    others > 0 && muted(`with ${plural(others, "other portfolio")}`),
  );
  const buttons = row(button("Run now", "run"), paused ? button("Resume", "resume") : button("Pause", "pause"));
  const details = [
    ["Cron", h("code", {}, schedule.cron)],
    ["Time zone", timezone],
    ["Next run, in your time", schedule.next_run_at ? moment(schedule.next_run_at) : NONE],
    ["Measure", `${[options.confidence].flat().map(level).join(", ")} · ${plural(options.horizon_days, "day")}`],
    ["Limit", limit ? `${MEASURES[limit.measure]} ${money(limit.amount)}` : NONE],
  ];
  return stack(h("div", { class: "heading" }, name, buttons), outcome, facts(details, "inline"));
}
