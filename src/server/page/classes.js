// The tree of classes. It has the direct links, and tells those that are stated from those that are inferred.

import { json } from "./api.js";
import { button, count, fill, folded, h, messageOf, number, origin, paged, section } from "./dom.js";
import { href, note, value } from "./state.js";
import { short, show, whyLink } from "./terms.js";

/**
 * @typedef {{term: string, isStated: boolean, children: number, members: number, equivalents: string[]}} Subclass
 * @typedef {{isClass: boolean, count: number, children: Subclass[], ancestors: {term: string, isStated: boolean, isDirect: boolean}[],
 *   path: string[], equivalents: string[], notes: string[]}} Relatives
 */

/** They stay open from one visit to the next. @type {Set<string>} */
const opened = new Set();
/** A line of the tree names so many equivalent classes, and counts the rest. */
const NAMED = 5;

/** @template T @param {string} title @param {T[]} all @param {(own: T) => HTMLElement} item */
const titled = (title, all, item) => (all.length ? [h("h3", {}, title), folded(all, item, 30, 200)] : []);

/** @param {string} term @param {Relatives} relatives */
export function ancestry(term, { ancestors, equivalents, count: below }) {
  const item = (/** @type {Relatives["ancestors"][0]} */ own) =>
    h("li", { class: "fact" }, h("span", { class: "grow" }, show(own.term)), origin(own.isStated), whyLink(`${short(term)} rdfs:subClassOf ${short(own.term)}`));
  return [
    ...titled("Equivalent to", equivalents, (own) => h("li", { class: "fact" }, show(own))),
    ...titled("Directly below", ancestors.filter((own) => own.isDirect), item),
    ...titled("Indirectly below", ancestors.filter((own) => !own.isDirect), item),
    h("p", { class: "quiet" }, `It has ${count(below, "direct subclass", "direct subclasses")}.`),
  ];
}

/** Arrows move from line to line, and open and close. @param {KeyboardEvent} event */
export function moveInTree(event) {
  const line = /** @type {Element} */ (event.target).closest(".line");
  const lines = [.../** @type {Element} */ (event.currentTarget).querySelectorAll(".line")].filter((own) => !own.closest("[hidden]"));
  const [twist, move] = [line?.querySelector("button.twist"), { ArrowDown: 1, ArrowUp: -1 }[event.key]];
  if (line && move) /** @type {HTMLElement | null} */ (lines[lines.indexOf(line) + move]?.querySelector("button, a"))?.focus();
  else if (twist instanceof HTMLElement && event.key === (twist.ariaExpanded === "true" ? "ArrowLeft" : "ArrowRight")) twist.click();
  else return;
  event.preventDefault();
}

/**
 * An item of a tree. If it has a way to `open`, that is called the first time that it is.
 * @param {import("./dom.js").Child[]} content @param {(() => Promise<HTMLElement>) | false} open @param {(isOpen: boolean) => unknown} toggled
 */
export function branch(content, open, isOpen = false, toggled = () => {}) {
  const below = h("div", { hidden: true });
  let isLoaded = false;
  const toggle = () => {
    below.hidden = !below.hidden;
    Object.assign(fill(twist, below.hidden ? "▸" : "▾"), { ariaExpanded: String(!below.hidden) });
    toggled(!below.hidden);
    if (!open || below.hidden || isLoaded) return;
    fill(below, h("p", { class: "waiting" }, "Working…"));
    open().then(
      (list) => (isLoaded = Boolean(fill(below, list))),
      (error) => fill(below, h("p", { class: "error", role: "alert" }, messageOf(error))),
    );
  };
  const twist = open ? button("▸", toggle, { class: "plain twist", "aria-expanded": "false", "aria-label": "What is below" }) : h("span", { class: "twist" });
  if (open && isOpen) toggle();
  return h("li", {}, h("div", { class: "line" }, twist, h("span", {}, content)), below);
}

/** @param {import("./dom.js").View} view */
export function classesView(view) {
  const relatives = (/** @type {string | undefined} */ term, offset = 0, signal = view.signal) => /** @type {Promise<Relatives>} */ (json("page/classes", { term, offset }, signal));
  /** @param {string | undefined} parent @param {Relatives} own @returns {HTMLElement} */
  const level = (parent, own) => {
    const item = (/** @type {Subclass} */ { term, isStated, children, members, equivalents }) => {
      const link = show(term, href("classes", { class: term }));
      link.onclick = (event) => event.ctrlKey || event.metaKey || (event.preventDefault(), choose(term));
      const same = [...equivalents.slice(0, NAMED).flatMap((other) => [" ≡ ", show(other)]), equivalents.length > NAMED && ` and ${number(equivalents.length - NAMED)} more`];
      const content = [link, ...same, !isStated && origin(false), members > 0 && h("span", { class: "tag" }, count(members, "member"))];
      const made = branch(content, children > 0 && (async () => level(term, await relatives(term))), opened.has(term), (isOpen) => opened[isOpen ? "add" : "delete"](term));
      mark(Object.assign(/** @type {HTMLElement} */ (made.firstElementChild), { title: term }));
      return made;
    };
    return paged(own.children.map(item), own.count, async (offset) => (await relatives(parent, offset)).children.map(item), parent ? "" : "tree");
  };
  const mark = (/** @type {HTMLElement} */ line) => (line.ariaCurrent = line.title === value("class") ? "true" : null);
  const choose = (/** @type {string} */ term) => {
    note({ class: term }, true);
    tree.querySelectorAll("div.line").forEach((line) => mark(/** @type {HTMLElement} */ (line)));
    fill(/** @type {Element} */ (chosen.lastElementChild));
    chosen.reload();
  };
  const tree = section(view, "Tree", async (signal) => {
    if (value("class")) (await relatives(value("class"), 0, signal)).path.slice(1).forEach((term) => opened.add(term));
    const top = await relatives(undefined, 0, signal);
    const body = top.count ? h("div", { class: "scroll", onkeydown: moveInTree }, level(undefined, top)) : "The data has no classes.";
    return [...top.notes.map((text) => h("p", { class: "warn" }, text)), body];
  }, { follows: ["data"] });
  const chosen = section(view, "Class", async (signal) => {
    const term = value("class");
    if (!term) return h("p", { class: "quiet" }, "Choose a class to see all that it is below. The tree has only direct links, and marks those that are inferred.");
    const members = href("query", { q: `SELECT DISTINCT ?member {\n  ?member a/rdfs:subClassOf* ${short(term)}\n}` });
    return [h("p", {}, show(term)), ...ancestry(term, await relatives(term, 0, signal)), h("a", { href: members }, "Its members, and those of its subclasses")];
  }, { follows: ["data"] });
  return [h("h1", {}, "Classes"), h("div", { class: "columns" }, tree, chosen)];
}
