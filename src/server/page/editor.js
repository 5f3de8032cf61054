// A text area for SPARQL, over a coloured copy of its text. It completes names, and marks errors and unknown names.

import { json } from "./api.js";
import { button, fill, h, messageOf } from "./dom.js";
import { describe, suggestions } from "./search.js";
import { run } from "./state.js";
import { expanded, IRI, PREFIXED, short, STRING } from "./terms.js";

const KEYWORDS = `SELECT DISTINCT WHERE CONSTRUCT DESCRIBE ASK PREFIX BASE FROM NAMED GRAPH OPTIONAL UNION MINUS FILTER BIND VALUES EXISTS NOT IN AS
  GROUP HAVING ORDER BY ASC DESC LIMIT OFFSET COUNT SUM MIN MAX AVG SAMPLE GROUP_CONCAT BOUND IF COALESCE STR LANG DATATYPE REGEX CONTAINS
  STRSTARTS LCASE CONCAT INSERT DELETE DATA CLEAR DROP WITH USING`.split(/\s+/);
const OUR_TERMS = ["lower", "upper", "probability", "from", "until", "ago", "sometime", "always", "since", "positive", "negative", "inferred"];
const KINDS = {
  comment: "#.*",
  string: `"""[^]*?"""|'''[^]*?'''|${STRING}|'(?:[^'\\\\\\n]|\\\\.)*'`,
  variable: "[?$][\\p{L}\\p{N}_]+",
  name: `${IRI}|_:\\w+|${PREFIXED}`,
  number: "\\d+(?:\\.\\d+)?",
  keyword: "[A-Za-z][\\w]*",
  other: "\\s+|[^]",
};
const TOKEN = new RegExp(Object.values(KINDS).map((own) => `(${own})`).join("|"), "gu");

/** @param {string} text */
export const tokens = (text) =>
  [...text.matchAll(TOKEN)].map((found) => ({ kind: Object.keys(KINDS)[found.slice(1).findIndex(Boolean)], text: found[0], start: found.index }));

/** Its first word after the declarations. @param {string} text */
export const formOf = (text) =>
  tokens(text).filter((own) => own.kind === "keyword").map((own) => own.text.toUpperCase()).find((word) => !["PREFIX", "BASE", "VERSION"].includes(word));

/** @param {string} text */
export const isUpdate = (text) => ["INSERT", "DELETE", "WITH", "CLEAR", "DROP", "CREATE", "LOAD", "COPY", "MOVE", "ADD"].includes(formOf(text) ?? "");

/** The data's, and those that the text declares. @param {string} text */
const prefixesOf = (text) => ({ ...run.about.prefixes, ...Object.fromEntries([...text.matchAll(/PREFIX\s+([\w.-]*):\s*<([^>]*)>/gi)].map((own) => own.slice(1))) });

/** @param {HTMLTextAreaElement} area @param {AbortSignal} signal @param {(start: number, end: number, text: string) => void} replace */
async function completions(area, signal, replace) {
  const [text, end] = [area.value, area.selectionStart];
  const all = tokens(text);
  const token = all.find((own) => own.start < end && end <= own.start + own.text.length);
  const word = token && ["variable", "name", "keyword"].includes(token.kind) ? text.slice(token.start, end) : "";
  const put = (/** @type {string} */ own) => () => replace(end - word.length, end, own);
  const starting = (/** @type {string[]} */ words) =>
    [...new Set(words)].filter((own) => own.toLowerCase().startsWith(word.toLowerCase()) && own !== word).map((own) => ({ content: [own], choose: put(own) }));
  if (!word || word.startsWith("<")) return [];
  if (token?.kind === "variable") return starting(all.filter((own) => own.kind === "variable" && own !== token).map((own) => own.text));
  if (word.startsWith("an:")) return starting(OUR_TERMS.map((own) => `an:${own}`));
  const [prefixes, [, prefix, local]] = [prefixesOf(text), /^(?:([^:]*):)?(.*)$/.exec(word) ?? []];
  const words = prefix === undefined ? starting([...KEYWORDS, ...Object.keys(prefixes).map((own) => `${own}:`)]) : [];
  if (prefix === undefined ? word.length < 3 || KEYWORDS.includes(word.toUpperCase()) : !Object.hasOwn(prefixes, prefix)) return word.length > 1 ? words : [];
  /** @type {{found: import("./search.js").Found[]}} */
  const { found } = await json("page/search", { text: local, namespace: prefix === undefined ? undefined : prefixes[prefix] }, signal);
  return [...words, ...found.map((own) => ({ content: describe(own), choose: put(short(own.term, prefixes)) }))];
}

/** @param {{text: string, changed: (text: string) => void, submit: () => void, signal: AbortSignal}} settings */
export function editor({ text, changed, submit, signal }) {
  const area = h("textarea", { id: "query", "aria-label": "Query", "aria-describedby": "remarks", spellcheck: "false", autocapitalize: "off" });
  const [copy, remarks] = [h("pre", { "aria-hidden": "true" }), h("div", { id: "remarks", "aria-live": "polite" })];
  const replace = (/** @type {number} */ start, /** @type {number} */ end, /** @type {string} */ own) => {
    area.focus();
    area.setSelectionRange(start, end);
    // Unlike setting the value, this can be undone.
    if (!document.execCommand("insertText", false, own)) area.setRangeText(own, start, end, "end");
    list.close();
    edited();
  };
  const list = suggestions(area, (own) => {
    const caret = h("span", {}, "|");
    fill(copy, area.value.slice(0, area.selectionStart), caret);
    list.style.top = `${caret.offsetTop + caret.offsetHeight + 2}px`;
    paint();
    return completions(area, own, replace);
  });

  /** @param {number} fault @param {Set<string>} strangers */
  function paint(fault = -1, strangers = new Set()) {
    const all = tokens(`${area.value} \n`);
    const culprit = fault < 0 ? undefined : (all.find((own) => own.start + own.text.length > fault && own.text.trim()) ?? all.findLast((own) => own.text.trim()));
    const span = (/** @type {(typeof all)[0]} */ own) => h("span", { class: `${own.kind}${own === culprit ? " fault" : strangers.has(own.text) ? " stranger" : ""}` }, own.text);
    fill(copy, all.map((own) => (own.kind === "other" && own !== culprit ? own.text : span(own))));
  }

  /** Marks the place that an error of the server's names, and gives the error without the name of the text. @param {unknown} error */
  function mark(error) {
    const [, line, column, cause] = /^(?:query|update):(\d+):(\d+): (.*)$/s.exec(messageOf(error)) ?? [];
    if (!line) return messageOf(error);
    const lines = area.value.split("\n");
    paint(lines.slice(0, Number(line) - 1).reduce((sum, own) => sum + own.length + 1, [...(lines[Number(line) - 1] ?? "")].slice(0, Number(column) - 1).join("").length));
    return `Line ${line}, column ${column}: ${cause}`;
  }

  async function inspect() {
    const own = area.value;
    const [prefixes, isCurrent] = [prefixesOf(own), () => own === area.value];
    if (!own.trim() || isUpdate(own)) return;
    const names = tokens(own.replace(/(PREFIX\s+[\w.-]*:|BASE)\s*<[^>]*>/gi, (all) => " ".repeat(all.length))).filter((token) => token.kind === "name");
    const terms = [...new Set(names.flatMap((token) => expanded(token.text, prefixes) ?? []))].filter((term) => /^<[a-z][\w+.-]*:/i.test(term)).slice(0, 50);
    try {
      await json("page/patterns", { query: own }, signal);
      /** @type {{term: string, near: string | null}[]} */
      const strangers = terms.length ? await json("page/strangers", { term: terms }, signal) : [];
      if (!isCurrent()) return;
      const uses = (/** @type {string} */ term) => names.filter((token) => expanded(token.text, prefixes) === term);
      const mend = (/** @type {string} */ term, /** @type {string} */ near) => () =>
        uses(term).reverse().forEach((token) => replace(token.start, token.start + token.text.length, short(near, prefixes)));
      const remark = (/** @type {(typeof strangers)[0]} */ { term, near }) =>
        h("p", { class: "warn" }, `No triple has ${uses(term)[0].text}. `, near && button(`Did you mean ${short(near, prefixes)}?`, mend(term, near), { class: "plain" }));
      paint(-1, new Set(strangers.flatMap(({ term }) => uses(term).map((token) => token.text))));
      fill(remarks, strangers.map(remark));
    } catch (error) {
      if (isCurrent() && messageOf(error).startsWith("query:")) fill(remarks, h("p", { class: "error" }, mark(error)));
    }
  }

  let pause = 0;
  function edited() {
    fill(remarks);
    changed(area.value);
    clearTimeout(pause);
    pause = setTimeout(inspect, 500);
    paint();
  }
  area.addEventListener("input", edited);
  area.addEventListener("keydown", (event) => event.key === "Enter" && (event.ctrlKey || event.metaKey) && (event.preventDefault(), submit()));
  area.value = text;
  paint();
  inspect();
  const element = h("div", {}, h("div", { class: "editor suggesting" }, copy, area, list), remarks);
  return { element, mark, text: () => area.value, set: (/** @type {string} */ own) => replace(0, area.value.length, own) };
}
