// The pieces that pages are made of.

import { fill, h } from "./dom.js";
import { capital, count, largest, moment } from "./format.js";

const MOST_PROBLEMS = 20;
let lastId = 0;

export const stack = (...children) => h("div", { class: "stack" }, children);
export const columns = (...children) => h("div", { class: "columns" }, children);
export const row = (...children) => h("div", { class: "row" }, children);
export const muted = (...children) => h("span", { class: "muted" }, children);
export const badge = (tone, text) => h("span", { class: `badge ${tone}` }, text);
export const link = (href, text, kind) => h("a", { href, class: kind }, text);
export const when = (timestamp) => h("time", { datetime: timestamp, title: timestamp }, moment(timestamp));

function heading(tag, title, subtitle, actions) {
  const titles = h("div", {}, h(tag, {}, title), subtitle && h("p", { class: "muted" }, subtitle));
  return h("div", { class: "heading" }, titles, actions && row(actions));
}

export function pageHeading(title, subtitle, actions) {
  document.title = `${title} · riskcore`;
  return heading("h1", title, subtitle, actions);
}

export function card({ title, subtitle, actions }, ...children) {
  return h("section", { class: "card stack", "aria-label": title }, heading("h2", title, subtitle, actions), children);
}

export function empty(title, text, ...actions) {
  return h("div", { class: "card stack empty" }, h("h2", {}, title), h("p", {}, text), row(actions));
}

/** A message from the API, whose backticks mark the names of fields. */
export function prose(message) {
  const parts = message.split("`");
  return parts.length % 2 ? parts.map((part, index) => (index % 2 ? h("code", {}, part) : part)) : message;
}

export function notice(tone, title, items) {
  const body =
    items.length === 1
      ? h("p", {}, items)
      : h(
          "ul",
          {},
          items.map((item) => h("li", {}, item)),
        );
  return h("div", { class: `notice ${tone}`, role: tone === "bad" ? "alert" : "note" }, h("strong", {}, title), body);
}

export function warnings(notices, title = "Read before using these numbers") {
  return (
    notices.length > 0 &&
    notice(
      "warn",
      title,
      notices.map(({ message }) => prose(message)),
    )
  );
}

export function assumptions(notices) {
  return (
    notices.length > 0 &&
    h(
      "ul",
      { class: "muted" },
      notices.map(({ message }) => h("li", {}, prose(message))),
    )
  );
}

export function failure(error) {
  const problems = error.problems ?? [];
  const items = problems
    .slice(0, MOST_PROBLEMS)
    .map(({ field, message }) => [field && [h("b", {}, field), ": "], prose(message)]);
  if (problems.length > MOST_PROBLEMS) items.push(`and ${count(problems.length - MOST_PROBLEMS)} more`);
  if (!items.length) items.push([prose(error.message), error.needsKey && [" ", link("#/key", "Enter a key")]]);
  return notice("bad", error.title ?? "Something went wrong", items);
}

/** Each column has a `title`, a `cell(item)` and perhaps a `kind`: number, bars, or wide to hide it on a phone. */
export function table(label, layout, items) {
  const head = layout.map(({ title, kind }) => h(title ? "th" : "td", { scope: title && "col", class: kind }, title));
  const cells = (item) =>
    layout.map(({ cell, kind }, index) => h(index ? "td" : "th", { scope: !index && "row", class: kind }, cell(item)));
  const body = h(
    "tbody",
    {},
    items.map((item) => h("tr", {}, cells(item))),
  );
  return h("div", { class: "scroll" }, h("table", { "aria-label": label }, h("thead", {}, h("tr", {}, head)), body));
}

/** A table column of bars that grow either way from a shared zero. */
export function barColumn(items, value, tone) {
  const values = items.map(value);
  const left = largest(values.filter((each) => each < 0));
  const span = left + largest(values.filter((each) => each > 0)) || 1;
  const share = (amount) => `${(100 * amount) / span}%`;
  const cell = (item) => {
    const style = { left: share(left + Math.min(0, value(item))), width: share(Math.abs(value(item))) };
    return h("div", { class: `bar ${tone(item)}` }, h("span", { style }));
  };
  return { kind: "bars", cell };
}

export function facts(pairs, kind = "") {
  const shown = pairs.filter((pair) => pair && pair[1] != null);
  const fact = ([term, value]) => h("div", {}, h("dt", {}, term), h("dd", {}, value));
  return h("dl", { class: `facts ${kind}` }, shown.map(fact));
}

/** Buttons that choose one of `options`, and the view of the chosen one. */
export function chooser(label, options, name, draw, first = 0) {
  const view = stack();
  const choose = (chosen) => {
    buttons.forEach((button, index) => button.setAttribute("aria-pressed", index === chosen));
    fill(view, draw(options[chosen], chosen));
  };
  const buttons = options.map((option, at) => h("button", { type: "button", onclick: () => choose(at) }, name(option)));
  choose(first);
  return [options.length > 1 && h("div", { class: "switch", role: "group", "aria-label": label }, buttons), view];
}

export function field(label, control, hint) {
  const id = (control.id = `field-${++lastId}`);
  if (hint) control.setAttribute("aria-describedby", `${id}-hint`);
  const note = hint && h("p", { class: "muted", id: `${id}-hint` }, hint);
  return h("div", { class: "field" }, h("label", { for: id }, label), control, note);
}

/** `options` are [value, text] pairs, or values that are their own text. */
export function select(name, options, chosen) {
  const pairs = options.map((option) => (Array.isArray(option) ? option : [option, capital(option)]));
  return h(
    "select",
    { name },
    pairs.map(([value, text]) => h("option", { value, selected: value === chosen }, text)),
  );
}

/** Do a button's work once at a time, and show in `outcome` why it failed. The button keeps the keyboard's focus. */
async function attempt(button, outcome, work) {
  if (button.ariaDisabled === "true") return;
  button.ariaDisabled = "true";
  fill(outcome);
  try {
    await work();
  } catch (error) {
    if (error.name === "AbortError") return;
    fill(outcome, failure(error));
    outcome.scrollIntoView({ block: "nearest" });
  } finally {
    button.ariaDisabled = null;
  }
}

export function action(text, outcome, work, kind) {
  const button = h("button", { type: "button", class: kind, onclick: () => attempt(button, outcome, work) }, text);
  return button;
}

export function form(submitText, submit, ...children) {
  const outcome = stack();
  const button = h("button", { class: "primary" }, submitText);
  const onsubmit = (event) => {
    event.preventDefault();
    attempt(button, outcome, () => submit(new FormData(event.target)));
  };
  return h("form", { class: "stack", onsubmit }, children, outcome, row(button));
}
