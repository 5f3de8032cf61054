// The latest updates, and what each has changed.

import { json } from "./api.js";
import { spansText } from "./charts.js";
import { count, folded, h, origin, section } from "./dom.js";
import { showTriple, typed, whyLink } from "./terms.js";

/**
 * @typedef {{triple: string[], isStated: boolean, before: import("./time.js").Span[], after: import("./time.js").Span[]}} Change
 * @typedef {{version: number, time: number, changed: {count: number, triples: Change[]} | null}} Update
 */

/** The latest first. @param {AbortSignal} [signal] @returns {Promise<Update[]>} */
export const updates = (signal) => json("page/updates", {}, signal);

/** @param {Change} change */
function item({ triple, isStated, before, after }) {
  const [sign, tone] = !before.length ? ["added", "good"] : !after.length ? ["removed", "bad"] : ["changed", "warn"];
  const bounds = [before, after].filter((spans) => spans.length).map((spans) => spansText(spans.slice(0, 5)) + (spans.length > 5 ? "; …" : ""));
  return h("li", { class: "fact" }, h("span", { class: tone }, sign), h("span", { class: "grow" }, showTriple(triple)), bounds.join(" → "), origin(isStated), whyLink(typed(triple)));
}

/** @param {Update} update */
export function changeList({ changed }) {
  if (!changed) return h("p", { class: "quiet" }, "What it changed was not worked out, since no page was open or the run has independent probabilities.");
  const { count: total, triples } = changed;
  const title = `It changed ${count(total, "triple")}${total > triples.length ? `, of which ${triples.length} are listed` : ""}.`;
  return h("div", {}, h("p", {}, title), folded(triples, item, 20, Infinity));
}

/** @param {import("./dom.js").View} view */
export function changesView(view) {
  const load = async (/** @type {AbortSignal} */ signal) => {
    const all = await updates(signal);
    const entry = (/** @type {Update} */ own, /** @type {number} */ at) =>
      h("details", { class: "finding", open: at === 0 }, h("summary", {}, new Date(own.time).toLocaleString()), changeList(own));
    return all.length ? all.map(entry) : "There has been no update since the server started. The query view sends them.";
  };
  return [h("h1", {}, "Changes"), section(view, "The latest updates, up to twenty", load, { follows: ["data"] })];
}
