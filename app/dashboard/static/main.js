// Chooses a page by the address, and shows its loading and error states.

import { Api } from "./api.js";
import { fill, h } from "./dom.js";
import { keyPage } from "./pages/key.js";
import { newRunPage } from "./pages/new-run.js";
import { portfolioPage } from "./pages/portfolio.js";
import { portfoliosPage } from "./pages/portfolios.js";
import { runPage } from "./pages/run.js";
import { runsPage } from "./pages/runs.js";
import { empty, failure, link, muted, pageHeading, row, stack } from "./widgets.js";

const PAGES = [
  [/^(?:runs)?$/, runsPage],
  [/^runs\/([\w-]+)$/, runPage],
  [/^portfolios$/, portfoliosPage],
  [/^portfolios\/([\w-]+)$/, portfolioPage],
  [/^new(?:\/([\w-]+))?$/, newRunPage],
  [/^key$/, keyPage],
];

const main = document.getElementById("main");
const offline = document.getElementById("offline");
let leave = new AbortController();

function missingPage({ show }, why = "There is no page at this address.") {
  show(pageHeading("Not found"), empty("Nothing here", why, link("#/runs", "Go to the runs", "button")));
}

/**
 * Keep a page up to date: `draw` what `load` gives whenever it changes, and look again after `pause(data)`
 * milliseconds, or never if that is null. Once something is drawn, an outage is waited out.
 */
async function watch(signal, load, draw, pause) {
  let seen, wait;
  while (!signal.aborted) {
    try {
      if (seen === undefined || !document.hidden) {
        const data = await load();
        offline.textContent = "";
        if (seen !== (seen = JSON.stringify(data))) draw(data);
        if ((wait = pause(data)) == null) return;
      }
    } catch (error) {
      if (seen === undefined || !error.passing) throw error;
      offline.textContent = "The service is not answering, so this page may be out of date. Still trying…";
      wait = 2000;
    }
    await new Promise((resolve) => setTimeout(resolve, wait));
  }
}

async function open() {
  leave.abort();
  const { signal } = (leave = new AbortController());
  const address = location.hash.replace(/^#?\/?/, "");
  for (const item of document.querySelectorAll("nav a")) {
    item.ariaCurrent = item.hash === `#/${address.split("/")[0] || "runs"}` ? "page" : null;
  }
  offline.textContent = "";
  fill(main, muted("Loading…"));
  const context = {
    api: new Api(signal),
    show: (...children) => signal.aborted || fill(main, stack(children)),
    watch: (...steps) => watch(signal, ...steps),
    go: (hash) => (location.hash === hash ? reopen() : (location.hash = hash)),
    reload: reopen,
  };
  const [pattern, page] = PAGES.find(([each]) => each.test(address)) ?? [/^/, missingPage];
  try {
    await page(context, pattern.exec(address)[1]);
  } catch (error) {
    if (signal.aborted) return;
    if (error.status === 401) return keyPage(context, undefined, true);
    if (error.status === 404) return missingPage(context, "It may have been deleted, or the address may be mistyped.");
    const retry = h("button", { onclick: reopen }, "Try again");
    context.show(pageHeading("This page did not load"), failure(error), row(retry));
  }
}

function reopen() {
  main.focus({ preventScroll: true });
  open();
}

addEventListener("hashchange", () => {
  scrollTo(0, 0);
  reopen();
});
document.getElementById("skip").addEventListener("click", (event) => {
  event.preventDefault();
  main.focus();
});
open();
