// The search box, and the list of suggestions that it shares with the editor.

import { json } from "./api.js";
import { fill, find, h, messageOf, section } from "./dom.js";
import { href, value } from "./state.js";
import { labelled, show } from "./terms.js";

/** @typedef {{term: string, label: string | null, role: string}} Found */
/** @typedef {{content: import("./dom.js").Child[], choose?: () => void}} Suggestion */

let lists = 0;

/** @param {Found} found */
export const describe = ({ term, label, role }) => [h("span", { class: "term" }, labelled(term, label)), role !== "thing" && h("span", { class: "tag" }, role)];

/**
 * A list below a field. Arrows move in it, Enter chooses, and Escape closes it.
 * @param {HTMLInputElement | HTMLTextAreaElement} field @param {(signal: AbortSignal) => Promise<Suggestion[]>} suggest
 */
export function suggestions(field, suggest) {
  const list = h("ul", { id: `suggestions-${++lists}`, class: "suggestions", role: "listbox", "aria-label": "Suggestions", tabindex: -1, hidden: true });
  let [shown, chosen, work] = [/** @type {Suggestion[]} */ ([]), -1, new AbortController()];
  const select = (/** @type {number} */ index) => {
    chosen = index;
    [...list.children].forEach((item, at) => (item.ariaSelected = String(at === index)));
    field.setAttribute("aria-activedescendant", list.children[index]?.id ?? "");
    list.children[index]?.scrollIntoView({ block: "nearest" });
  };
  const offer = (/** @type {Suggestion[]} */ all) => {
    work.abort();
    const item = (/** @type {Suggestion} */ own, /** @type {number} */ at) => h("li", { id: `${list.id}-${at}`, role: "option", onclick: () => take(at) }, own.content);
    fill(list, (shown = all).map(item)).hidden = all.length === 0;
    field.ariaExpanded = String(all.length > 0);
    select(-1);
  };
  const take = (/** @type {number} */ at) => {
    const { choose } = shown[at];
    offer([]);
    choose?.();
  };
  async function open() {
    work.abort();
    const { signal } = (work = new AbortController());
    const all = await suggest(signal).catch((error) => [{ content: [h("span", { class: "error" }, messageOf(error))] }]);
    if (!signal.aborted) offer(all);
  }
  Object.entries({ "aria-controls": list.id, "aria-autocomplete": "list" }).forEach(([name, own]) => field.setAttribute(name, own));
  list.addEventListener("mousedown", (event) => event.preventDefault());
  field.addEventListener("input", (event) => event instanceof InputEvent && event.isTrusted && open());
  field.addEventListener("blur", () => offer([]));
  field.addEventListener("keydown", (plain) => {
    const event = /** @type {KeyboardEvent} */ (plain);
    const move = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (event.key === " " && event.ctrlKey) open();
    else if (!list.hidden && move) select((Math.max(chosen, move > 0 ? -1 : 0) + move + shown.length) % shown.length);
    else if (!list.hidden && event.key === "Enter" && chosen >= 0) take(chosen);
    else return void (["Escape", "Enter", "ArrowLeft", "ArrowRight"].includes(event.key) && offer([]));
    event.preventDefault();
  });
  return Object.assign(list, { close: () => offer([]) });
}

export function searchBox() {
  const placeholder = "Search by label or name  ( / )";
  const field = h("input", { type: "search", role: "combobox", "aria-label": "Search", "aria-expanded": "false", placeholder, autocomplete: "off" });
  const list = suggestions(field, async (signal) => {
    if (!field.value.trim()) return [];
    /** @type {{found: Found[], hasMore: boolean}} */
    const { found, hasMore } = await json("page/search", { text: field.value }, signal);
    const all = found.map((own) => ({ content: describe(own), choose: () => (location.hash = href("thing", { term: own.term })) }));
    return hasMore ? [...all, { content: ["More…"], choose: listAll }] : all.length ? all : [{ content: ["Nothing has this label or name."] }];
  });
  const listAll = () => (location.hash = href("search", { text: field.value }));
  field.addEventListener("keydown", (event) => event.key === "Enter" && !event.defaultPrevented && field.value.trim() && listAll());
  document.addEventListener("keydown", (event) => {
    if (event.key !== "/" || /** @type {Element} */ (event.target).matches("input, textarea")) return;
    event.preventDefault();
    field.select();
  });
  fill(find("#search"), h("div", { class: "suggesting" }, field, list));
}

/** @param {import("./dom.js").View} view */
export function searchView(view) {
  const [text, limit] = [value("text") ?? "", 500];
  const load = async (/** @type {AbortSignal} */ signal) => {
    /** @type {{found: Found[], hasMore: boolean}} */
    const { found, hasMore } = await json("page/search", { text, limit }, signal);
    const ending = hasMore ? `These are the best ${limit}. Add a word to narrow the search.` : !found.length && "Nothing has this label or name.";
    return [h("ul", { class: "plain" }, found.map((own) => h("li", {}, show(own.term), describe(own)[1]))), h("p", { class: "quiet" }, ending)];
  };
  return [h("h1", {}, `Search for “${text}”`), section(view, "Matches", load, { follows: ["data"] })];
}
