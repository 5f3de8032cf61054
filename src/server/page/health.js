// Whether anything is wrong with the data: conflicts, inconsistencies, satisfiability, empty classes and shapes.

import { json, request, warningsOf } from "./api.js";
import { button, count, fill, find, folded, h, messageOf, paged, section } from "./dom.js";
import { grid, readRows, TABLE } from "./grid.js";
import { href, run } from "./state.js";
import { rich, show, whyLink } from "./terms.js";
import { stepText } from "./time.js";

/** @typedef {import("./dom.js").Child} Child */
/** @typedef {import("./dom.js").View} View */
/** @typedef {{text: string, file: string}} Axiom */
/**
 * `headline` is for the header, if something is wrong.
 * @typedef {{tone: "good" | "bad" | "warn" | "quiet", text: string, headline?: string, details?: (view: View) => Child[]}} Finding
 */

/** Larger data is checked only when the user asks. */
const MOST_STATEMENTS = 1_000_000;

/** @param {Axiom[]} axioms */
const axiomList = (axioms) => h("ul", {}, axioms.map(({ text, file }) => h("li", {}, rich(text), " ", h("span", { class: "quiet" }, file))));

/** @returns {Finding[]} */
function ofTheRun() {
  const { conflictCount, conflicts, inconsistencies, warnings } = run.about;
  const item = (/** @type {import("./state.js").Conflict} */ own) => h("li", {}, rich(own.text), " ", whyLink(own.triple, { at: stepText(own.step) }));
  const more = async (/** @type {number} */ offset) => (await json("page/conflicts", { offset, limit: 200 })).map(item);
  const texts = (/** @type {string[]} */ all) => () => [folded(all, (text) => h("li", {}, h("pre", {}, rich(text))))];
  /** @type {Finding[]} */
  const findings = [{ tone: "good", text: "No bounds are in conflict." }];
  if (conflictCount) {
    const headline = count(conflictCount, "conflict");
    findings[0] = { tone: "bad", headline, text: `${headline} between bounds`, details: () => [paged(conflicts.slice(0, 10).map(item), conflictCount, more)] };
  }
  if (inconsistencies.length) findings.push({ tone: "bad", headline: "inconsistent", text: "The data is inconsistent under the profile.", details: texts(inconsistencies) });
  if (warnings.length) findings.push({ tone: "warn", text: count(warnings.length, "warning"), details: texts(warnings) });
  return findings;
}

/** @param {View} view @param {boolean} isCoherent */
const repair = (view, isCoherent) =>
  section(view, "The cheapest repair", async (signal) => {
    /** @type {{dropped: (Axiom & {cost: number})[], leastCost: number | null}} */
    const { dropped, leastCost } = await json("repair", { coherent: String(isCoherent) }, signal);
    const items = folded(dropped, ({ text, file, cost }) => h("li", {}, "Drop ", rich(text), " ", h("span", { class: "quiet" }, `${file}, at a cost of ${cost}`)));
    const ending = leastCost !== null && `The search ran out of time. The cheapest repair costs at least ${leastCost}.`;
    return [h("h3", {}, "The cheapest repair"), dropped.length ? items : "Nothing has to be dropped.", h("p", { class: "warn" }, ending)];
  }, { follows: [], bare: true });

/** @param {AbortSignal} signal @returns {Promise<Finding[]>} */
async function ofTheOntology(signal) {
  const check = await json("check", {}, signal);
  if (!check.satisfiable) {
    /** @type {{constraints: string[], chains: Axiom[][], conclusion: string}} */
    const { constraints, chains, conclusion } = check.clash ?? { constraints: [], chains: [], conclusion: "" };
    const details = (/** @type {View} */ view) => [
      ...chains.flatMap((chain) => [h("h3", {}, "These cannot all hold"), axiomList(chain)]),
      constraints.length > 0 && h("h3", {}, "But their probabilities are"),
      h("ul", {}, constraints.map((text) => h("li", {}, rich(text)))),
      h("p", {}, rich(conclusion ?? "")),
      repair(view, false),
    ];
    return [{ tone: "bad", headline: "unsatisfiable", text: "The ontology is unsatisfiable.", details }];
  }
  /** @type {[string[], Axiom[][][]]} */
  const [empty, reasons] = [[...check.unsatisfiableClasses, ...check.unsatisfiableProperties], [...check.justifications, ...check.propertyJustifications]];
  const item = (/** @type {string} */ iri, /** @type {number} */ at) => h("li", {}, show(`<${iri}>`), reasons[at]?.[0] && [" is empty because of", axiomList(reasons[at][0])]);
  const headline = check.unsatisfiableProperties.length ? `${empty.length} empty classes or properties` : count(empty.length, "empty class", "empty classes");
  const details = (/** @type {View} */ view) => {
    const offer = button("Find the cheapest repair", () => offer.replaceWith(repair(view, true)));
    return [folded(empty, item), offer];
  };
  return [
    check.complete ? { tone: "good", text: "The ontology is satisfiable." } : { tone: "warn", text: "No clash was found, but not every axiom could be used." },
    empty.length ? { tone: "bad", headline, text: `${headline}${check.listsAll ? "" : ", and maybe more"}`, details } : { tone: check.complete ? "good" : "quiet", text: "No class was found to be empty." },
  ];
}

/** @param {AbortSignal} signal @returns {Promise<Finding[]>} */
async function ofTheShapes(signal) {
  const at = run.overview.changes.length ? "all" : undefined;
  const response = await request("validate", { at }, { signal, accept: TABLE, method: "GET" });
  const [table, isIdle] = [await readRows(response), warningsOf(response).some((text) => text.startsWith("no shape has a target"))];
  if (!table.rows.length) return [isIdle ? { tone: "quiet", text: "There are no SHACL shapes to check." } : { tone: "good", text: "The data conforms to its SHACL shapes." }];
  const violations = table.rows.filter((row) => row.includes("shacl#Violation>")).length;
  const text = `${table.hasMore ? "More than " : ""}${count(table.rows.length, "SHACL result")}${at ? " over all steps" : ""}`;
  const headline = violations ? count(violations, "SHACL violation") : undefined;
  return [{ tone: violations ? "bad" : "warn", headline, text, details: () => [grid(table, [])] }];
}

const CHECKS = { "Satisfiability": ofTheOntology, "The shapes": ofTheShapes };
/** Of the present result. A check that is not here is still running. @type {Map<string, Finding[]>} */
const results = new Map();
let work = new AbortController();
let redraw = () => {};

/** Checks the present result in the background, and keeps the header up to date. */
export function checkHealth(isForced = false) {
  work.abort();
  const { signal } = (work = new AbortController());
  results.clear();
  for (const [name, check] of Object.entries(CHECKS)) {
    const unchecked = (/** @type {string} */ why) => {
      const details = () => [button("Check now", () => checkHealth(true))];
      return /** @type {Finding[]} */ ([{ tone: "warn", headline: "not fully checked", text: `${name} could not be checked: ${why}`, details }]);
    };
    const isSkipped = run.about.statements > MOST_STATEMENTS && !isForced;
    const outcome = isSkipped ? Promise.resolve(unchecked("with so much data that is done only when you ask.")) : check(signal);
    outcome.catch((error) => unchecked(signal.aborted ? "it was stopped." : messageOf(error))).then((findings) => {
      if (signal !== work.signal) return;
      results.set(name, findings);
      announce();
    });
  }
  announce();
}

const findings = () => [...ofTheRun(), ...Object.keys(CHECKS).flatMap((name) => results.get(name) ?? [])];
const isRunning = () => results.size < Object.keys(CHECKS).length;

function announce() {
  const all = findings().filter((own) => own.headline);
  const text = [...new Set(all.map((own) => own.headline))].join(", ") || (isRunning() ? "checking…" : "no problems found");
  const tone = all.some((own) => own.tone === "bad") ? "bad" : all.length ? "warn" : isRunning() ? "quiet" : "good";
  Object.assign(fill(find("#health"), text[0].toUpperCase() + text.slice(1)), { className: `badge ${tone}`, href: href("overview") });
  redraw();
}

/** What is wrong comes first. @param {View} view */
export function healthSection(view) {
  const [card, tones] = [h("section", { "aria-label": "Health" }), ["bad", "warn", "good", "quiet"]];
  /** A finding keeps its element, so that what the user has opened stays open. @type {Map<string, HTMLElement>} */
  const drawn = new Map();
  const draw = (/** @type {Finding} */ { tone, text, details }) => {
    const [key, sign] = [`${run.version} ${text}`, { bad: "✕", warn: "!", good: "✓", quiet: "–" }[tone]];
    const title = h(details ? "summary" : "span", { class: tone }, h("span", { "aria-hidden": "true" }, `${sign} `), text);
    const made = drawn.get(key) ?? h(details ? "details" : "div", { class: "finding", open: tone === "bad" || text.includes("could not be checked") }, title, details?.(view));
    drawn.set(key, made);
    return made;
  };
  redraw = () => {
    if (view.signal.aborted) return;
    const sorted = findings().sort((a, b) => tones.indexOf(a.tone) - tones.indexOf(b.tone));
    fill(card, h("h2", {}, "Health"), h("div", {}, sorted.map(draw)), isRunning() && h("p", { class: "quiet" }, "Checking… ", button("Stop", () => work.abort())));
  };
  redraw();
  return card;
}
