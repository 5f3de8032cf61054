// Starts the page, shows the view that its address names, and follows the server's updates.

import { json } from "./api.js";
import { changesView } from "./changes.js";
import { classesView } from "./classes.js";
import { fill, find, h, messageOf } from "./dom.js";
import { checkHealth } from "./health.js";
import { overviewView } from "./overview.js";
import { queryView } from "./query.js";
import { searchBox, searchView } from "./search.js";
import { href, route, run } from "./state.js";
import { forgetLabels } from "./terms.js";
import { thingView } from "./thing.js";
import { readingBar } from "./time.js";
import { whyView } from "./why.js";

/** @type {Record<string, (view: import("./dom.js").View) => import("./dom.js").Child[]>} */
const VIEWS = { overview: overviewView, classes: classesView, query: queryView, why: whyView, changes: changesView, thing: thingView, search: searchView };
const POLL_MILLISECONDS = 1000;

let leaving = new AbortController();
/** @type {import("./dom.js").View} */
let view = { signal: leaving.signal, refreshers: [] };
let updateBar = () => {};

function drawTabs() {
  const names = ["Overview", "Classes", "Query", "Why", ...(run.about.writable ? ["Changes"] : [])];
  const tab = (/** @type {string} */ name) => h("a", { href: href(name.toLowerCase()), "aria-current": route().view === name.toLowerCase() && "page" }, name);
  fill(find("nav"), names.map(tab));
  find("#health").setAttribute("href", href("overview"));
}

function show() {
  leaving.abort();
  leaving = new AbortController();
  view = { signal: leaving.signal, refreshers: [] };
  const name = route().view;
  fill(find("main"), Object.hasOwn(VIEWS, name) ? VIEWS[name](view) : h("h1", {}, "There is no such view"));
  document.title = `${find("h1").textContent} – annolog`;
  drawTabs();
  updateBar();
}

/** @param {"data" | "time"} cause */
function refresh(cause) {
  [...view.refreshers].forEach((refresher) => refresher(cause));
  drawTabs();
  updateBar();
}

function start() {
  updateBar = readingBar(() => refresh("time"));
  searchBox();
  addEventListener("hashchange", () => {
    show();
    scrollTo(0, 0);
    find("main").focus({ preventScroll: true });
  });
  show();
  // So that the index is there by the first search.
  json("page/search", { text: "a", limit: 0 }).catch(() => {});
}

/** Loads the result's summary if it is a new one. */
async function catchUp() {
  const version = await json("page/version", {}, AbortSignal.timeout(10 * POLL_MILLISECONDS));
  if (find("#notice .error")) fill(find("#notice"));
  if (version === run.version) return;
  const [about, overview] = await Promise.all([json("about"), json("page/overview")]);
  const isFirst = run.version === undefined;
  Object.assign(run, { version, about, overview });
  forgetLabels();
  if (isFirst) {
    start();
  } else {
    fill(find("#notice"), `The data changed at ${new Date().toLocaleTimeString()}. `, about.writable && h("a", { href: href("changes") }, "See what changed"));
    refresh("data");
  }
  checkHealth();
}

find("#skip").onclick = () => find("main").focus();
for (;;) {
  if (!document.hidden || run.version === undefined) {
    await catchUp().catch((error) => {
      const message = `${messageOf(error)} ${run.version === undefined ? "" : "What you see may be out of date. "}The page keeps trying.`;
      if (find("#notice").textContent !== message) fill(find("#notice"), h("span", { class: "error" }, message));
    });
  }
  await new Promise((resolve) => setTimeout(resolve, POLL_MILLISECONDS));
}
