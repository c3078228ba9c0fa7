// What the pages that take files share: the options that settle a file, and the notes on how it was read.

import { h } from "./dom.js";
import { plural } from "./format.js";
import { field, prose, select } from "./widgets.js";

const ACCEPTED = ".csv,.tsv,.txt,.xlsx";

export const fileInput = (name, attributes) => h("input", { type: "file", name, accept: ACCEPTED, ...attributes });

/** An option of the API, shown with the name that error messages use for it. `choices` may be a placeholder. */
export function option(group, name, label, choices) {
  const key = `${group}.${name}`;
  const control = Array.isArray(choices)
    ? select(key, [["", "Default"], ...choices])
    : h("input", { name: key, placeholder: choices, autocomplete: "off" });
  return field([label, " ", h("code", {}, name)], control);
}

export function folded(title, ...fields) {
  return h("details", {}, h("summary", {}, title), h("div", { class: "fields" }, fields));
}

export function fileOptions(group, ...others) {
  const common = [
    option(group, "date_order", "Dates", [
      ["dmy", "Day first"],
      ["mdy", "Month first"],
      ["ymd", "Year first"],
    ]),
    option(group, "decimal", "Decimal mark", ["point", "comma"]),
    option(group, "units", "Rates are in", ["fraction", "percent"]),
    option(group, "columns", "Headers", "field=Header"),
    option(group, "sheet", "Sheet", ""),
    option(group, "encoding", "Encoding", "Detected"),
  ];
  return folded("Reading options", others, common);
}

/** A few lines of a file that would be read. */
export function sample(...lines) {
  return h("details", {}, h("summary", {}, "Show a sample"), h("pre", { tabindex: 0 }, lines.join("\n")));
}

/** The options of a group that were filled in. */
export function optionsOf(fields, group) {
  const own = [...fields].filter(([key, value]) => key.startsWith(`${group}.`) && value.trim());
  return Object.fromEntries(own.map(([key, value]) => [key.slice(group.length + 1), value.trim()]));
}

export function notesView(notes) {
  if (!notes.length) return null;
  const items = notes.map(({ message }) => h("li", {}, prose(message)));
  const summary = h("summary", {}, `How your files were read: ${plural(notes.length, "note")}`);
  return h("details", { class: "notice busy", open: true }, summary, h("ul", {}, items));
}

// A run does not keep the notes on its files, so this tab carries the latest to the run's page.
export const keepNotes = (id, notes) => sessionStorage.setItem("riskcore.notes", JSON.stringify({ [id]: notes }));

export function recallNotes(id) {
  return notesView(JSON.parse(sessionStorage.getItem("riskcore.notes"))?.[id] ?? []);
}
