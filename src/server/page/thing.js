// One thing: its facts with their bounds over time, and its neighbours.

import { json } from "./api.js";
import { neighbourhood, sparkline } from "./charts.js";
import { ancestry } from "./classes.js";
import { fill, h, number, origin, paged, section } from "./dom.js";
import { href, value } from "./state.js";
import { brief, labelOf, short, show, showTriple, TYPE, typed, whyLink } from "./terms.js";
import { boundText, isTimed, readingOneStep, spanNow, step, stepText } from "./time.js";

/** @typedef {import("./charts.js").Fact} Fact */
/** @typedef {{side: "subject" | "predicate" | "object", predicate: string, count: number, facts: Fact[]}} Group */

/** @param {Fact} fact @param {Group["side"]} side */
function row({ triple, spans, isStated }, side) {
  const span = spanNow(spans, Number.isNaN(step()) ? 0 : step());
  const bound = span ? boundText(span[2], span[3]) : "unknown now";
  const other = side === "predicate" ? showTriple(triple) : show(triple[side === "subject" ? 2 : 0]);
  const verdict = (bound !== "true" || isTimed()) && h("span", { class: !span ? "quiet" : bound === "false" && "bad" }, bound);
  return h("li", { class: "fact" }, h("span", { class: "grow" }, other), verdict, isTimed() && sparkline(spans), origin(isStated), whyLink(typed(triple)));
}

/** @param {string} term @param {Group} group */
function listed(term, { side, predicate, count, facts }) {
  const next = async (/** @type {number} */ offset) => {
    /** @type {Group[]} */
    const [own] = await json("page/facts", { term, side, predicate, offset, limit: 100, ...readingOneStep() });
    return own?.facts.map((fact) => row(fact, side)) ?? [];
  };
  const titles = predicate === TYPE ? { subject: ["Is a"], object: ["Members"] } : { subject: [show(predicate)], object: ["Is ", show(predicate), " of"] };
  const ends = { subject: [term, predicate, "?o"], predicate: ["?s", predicate, "?o"], object: ["?s", predicate, term] }[side];
  const query = !term.startsWith("_:") && h("a", { href: href("query", { q: `SELECT * {\n  ${typed(ends)}\n}` }), title: "As a query" }, number(count));
  const title = h("h3", {}, side === "predicate" ? "Uses" : titles[side], count > 1 && h("span", { class: "tag" }, query || number(count)));
  return [title, paged(facts.map((fact) => row(fact, side)), count, next)];
}

/** @param {import("./dom.js").View} view */
export function thingView(view) {
  const term = value("term") ?? "";
  const title = h("h1", {}, brief(term));
  labelOf(term).then((label) => label && !view.signal.aborted && (document.title = `${fill(title, label).textContent} – annolog`));
  const facts = async (/** @type {AbortSignal} */ signal) => {
    /** @type {Group[]} */
    const groups = await json("page/facts", { term, ...readingOneStep() }, signal);
    if (!groups.length) {
      const [stranger] = await json("page/strangers", { term }, signal);
      return h("section", {}, "No triple has this name.", stranger?.near && [" Did you mean ", show(stranger.near), "?"]);
    }
    // The first of each group comes before any second, so that the drawing has many kinds of link.
    const holding = groups.map((group) => group.facts.filter((fact) => (spanNow(fact.spans)?.[2] ?? 0) >= Math.max(1e-9, Number(value("least") ?? 1))));
    const links = [0, 1, 2, 3, 4, 5].flatMap((at) => holding.flatMap((own) => own[at] ?? []));
    const part = (/** @type {string} */ name, /** @type {boolean} */ isOwn) => {
      const own = groups.filter((group) => (group.side === "subject") === isOwn);
      return own.length > 0 && h("section", { "aria-label": name }, h("h2", {}, name), own.flatMap((group) => listed(term, group)));
    };
    const when = isTimed() && step() >= 0 ? ` at ${stepText(step())}` : "";
    const caption = h("p", { class: "quiet" }, `Some of the links that hold${when}. A dashed one is inferred.`);
    return h("div", { class: "columns" }, part("Facts", true), h("div", { class: "stack" }, h("section", {}, h("h2", {}, "Neighbours"), neighbourhood(term, links), caption), part("What refers to it", false)));
  };
  const asClass = async (/** @type {AbortSignal} */ signal) => {
    const answer = await json("page/classes", { term }, signal);
    return answer.isClass && h("section", {}, h("h2", {}, "As a class"), ancestry(term, answer), h("a", { href: href("classes", { class: term }) }, "Show it in the tree"));
  };
  const names = h("code", { class: "quiet" }, [...new Set([short(term), term])].join("  "));
  return [h("div", {}, title, names), section(view, "Facts", facts, { bare: true }), section(view, "As a class", asClass, { bare: true, follows: ["data"] })];
}
