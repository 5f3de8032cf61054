// Why a triple has its bound, or why it has none.

import { json, request, warningsOf } from "./api.js";
import { boundChart, spansText } from "./charts.js";
import { button, h, section } from "./dom.js";
import { proofDrawing, proofTree } from "./proof.js";
import { describe, suggestions } from "./search.js";
import { href, note, value } from "./state.js";
import { rich, short, showTriple } from "./terms.js";
import { isTimed, readingOneStep, stepName } from "./time.js";

const DEPTH = 8;

function form() {
  const field = h("input", { id: "triple", type: "text", role: "combobox", "aria-label": "Triple", placeholder: ":subject :property :object", autocomplete: "off", spellcheck: "false", autocapitalize: "off" });
  field.value = value("triple") ?? "";
  const list = suggestions(field, async (signal) => {
    const end = field.selectionStart ?? 0;
    const word = /[^\s"]*$/.exec(field.value.slice(0, end))?.[0] ?? "";
    /** @type {{found: import("./search.js").Found[]}} */
    const { found } = word.length > 1 ? await json("page/search", { text: word.replace(/^[^:]*:/, "") }, signal) : { found: [] };
    return found.map((own) => ({ content: describe(own), choose: () => field.setRangeText(`${short(own.term)} `, end - word.length, end, "end") }));
  });
  const onsubmit = (/** @type {Event} */ event) => {
    event.preventDefault();
    location.hash = href("why", { triple: field.value.trim(), as: value("as") });
  };
  return h("form", { class: "bar", onsubmit }, h("div", { class: "grow suggesting" }, field, list), h("button", { class: "primary" }, "Ask"));
}

/** @param {import("./dom.js").View} view */
export function whyView(view) {
  const triple = value("triple");
  const head = [h("h1", {}, "Why, and why not"), h("section", {}, form())];
  if (!triple) return [...head, h("p", { class: "quiet" }, "Type any triple, whether it holds or not. Each fact and each row on the other views has a link here.")];
  if (/(^|\s)\?\w/.test(triple.replace(/"(?:[^"\\]|\\.)*"/g, ""))) return [...head, h("p", {}, "The row had no value for a variable of this pattern. Put a name in its place.")];

  const explain = (/** @type {string} */ own, /** @type {string | number | undefined} */ at, /** @type {number} */ depth, signal = view.signal) =>
    request("explain", { triple: own, at, depth }, { signal });
  /** @type {import("./proof.js").Ask} */
  const ask = async (own, step, depth) => (await (await explain(own, step ?? readingOneStep().at, depth)).json()).nodes;
  const style = (/** @type {string} */ name, /** @type {string | undefined} */ as) =>
    button(name, () => (note({ as }), card.reload()), { "aria-pressed": String(value("as") === as) });
  const card = section(view, "Explanation", async (signal) => {
    const response = await explain(triple, readingOneStep().at, DEPTH, signal);
    /** @type {{holds: boolean, decided: boolean, step: number | null, nodes: import("./proof.js").Line[]}} */
    const { holds, decided, step, nodes } = await response.json();
    const { subject, predicate, object } = nodes[0];
    const terms = subject && predicate && object && [subject, predicate, object];
    const spans = terms && isTimed() && (await json("page/spans", { term: terms }, signal));
    const verdict = holds ? "is known" : decided ? "is not known" : "could not be decided";
    return [
      h("p", { id: "verdict" }, terms ? showTriple(terms) : rich(triple), " ", h("strong", {}, verdict), isTimed() && typeof step === "number" && ` at ${stepName(step)}`, "."),
      ...warningsOf(response).map((text) => h("p", { class: "warn" }, rich(text))),
      spans && h("div", { id: "chart" }, boundChart(spans), h("p", { class: "quiet" }, `Over time: ${spansText(spans.slice(0, 8))}${spans.length > 8 ? `; and ${spans.length - 8} more spans` : ""}.`)),
      h("div", { class: "bar" }, style("Tree", undefined), style("Drawing", "drawing")),
      ...(value("as") === "drawing" ? await proofDrawing(nodes) : [proofTree(nodes, (depth) => ask(triple, undefined, depth), ask, DEPTH)]),
    ];
  });
  const others = (value("also")?.split("\n") ?? []).map((own) => h("li", {}, h("a", { href: href("why", { triple: own }) }, own)));
  return [...head, others.length > 0 && h("div", {}, "The row also rests on:", h("ul", {}, others)), card];
}
