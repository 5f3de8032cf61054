// The first view: the data's health, its changes, what the rules yielded, and what it has most of.

import { timeline } from "./charts.js";
import { count, h, number, section } from "./dom.js";
import { healthSection } from "./health.js";
import { run } from "./state.js";
import { show } from "./terms.js";
import { stepName } from "./time.js";

/** @param {[import("./dom.js").Child, number][]} rows */
function counted(rows) {
  const most = rows.reduce((best, row) => Math.max(best, row[1]), 1);
  const cells = rows.flatMap(([name, value]) => {
    const meter = h("div", { class: "meter" });
    meter.style.width = `${(100 * value) / most}%`;
    return [h("div", {}, name), h("div", {}, meter), h("div", {}, number(value))];
  });
  return h("div", { class: "counted" }, cells);
}

/** @param {import("./state.js").Largest} own @param {string} noun @param {string} plural */
function largest(own, noun, plural) {
  const ending = own.count > own.largest.length && `The largest of ${count(own.count, noun, plural)}. Search finds the others.`;
  return own.count ? [counted(own.largest.map(([term, size]) => [show(term), size])), h("p", { class: "quiet" }, ending)] : "There are none.";
}

function rules() {
  const sorted = [...run.about.rules].sort((a, b) => b.changes - a.changes);
  const rows = sorted.map((rule) => /** @type {[HTMLElement, number]} */ ([h("span", { title: `${rule.seconds.toFixed(3)} s` }, rule.name), rule.changes]));
  const rest = rows.length > 12 && h("details", {}, h("summary", {}, `${count(rows.length - 12, "more rule")}`), counted(rows.slice(12)));
  return rows.length ? [counted(rows.slice(0, 12)), rest, h("p", { class: "quiet" }, "How often each rule changed a bound.")] : "There are no rules.";
}

function summary() {
  const { statements, triples, rules, settled, lastStep } = run.about;
  const ending = lastStep > 0 ? ` ${settled ? "It settles at" : "It runs to"} ${stepName(lastStep)}, with` : " The result has";
  return h("p", { id: "summary" }, `${count(statements, "statement")} and ${count(rules.length, "rule")}.${ending} ${count(triples, "known triple")}.`);
}

/** @param {import("./dom.js").View} view */
export function overviewView(view) {
  const card = (/** @type {string} */ title, /** @type {() => import("./dom.js").Child | import("./dom.js").Child[]} */ draw, bare = false) =>
    section(view, title, async () => draw(), { bare });
  const changes = () => run.overview.changes.length > 0 && h("section", {}, h("h2", {}, "Changes over time"), timeline());
  return [
    h("div", {}, h("h1", {}, "Overview"), card("Summary", summary, true)),
    healthSection(view),
    card("Changes over time", changes, true),
    h(
      "div",
      { class: "columns" },
      card("What the rules yielded", rules),
      card("Classes, by their members", () => largest(run.overview.classes, "class", "classes")),
      card("Properties, by their triples", () => largest(run.overview.properties, "property", "properties")),
    ),
  ];
}
