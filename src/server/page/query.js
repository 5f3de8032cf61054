// The query view: the editor, examples and history, and the answer with its pages and downloads.

import { json, request, warningsOf } from "./api.js";
import { changeList, updates } from "./changes.js";
import { button, count, fill, h, messageOf, number, section } from "./dom.js";
import { editor, formOf, isUpdate, tokens } from "./editor.js";
import { grid, PAGE_ROWS, readRows, TABLE } from "./grid.js";
import { memory, note, run, value } from "./state.js";
import { rich, short, TYPE } from "./terms.js";
import { at, isTimed, reading, readingOneStep } from "./time.js";

const KEPT_QUERIES = 50;
/** The name, the ending and the media type of each. */
const ROW_FILES = [
  ["For a spreadsheet", "csv", "text/csv"],
  ["CSV", "csv", "text/csv"],
  ["TSV", "tsv", "text/tab-separated-values"],
  ["JSON", "srj", "application/sparql-results+json"],
];
const TRIPLE_FILES = [
  ["Turtle", "ttl", "text/turtle"],
  ["N-Triples", "nt", "application/n-triples"],
];

/** Each has a plain pattern, and so follows "At least". @returns {[string, string][]} */
function examples() {
  const { classes, properties } = run.overview;
  /** @returns {[string, string][]} */
  const each = (/** @type {import("./state.js").Largest} */ own, /** @type {(name: string) => [string, string]} */ make) =>
    own.largest.filter(([term]) => term !== TYPE).slice(0, 3).map(([term]) => make(short(term)));
  return [
    ["What holds, with its bounds", "SELECT * {\n  ?s ?p ?o .\n  ?s ?p ?o {| an:lower ?lower ; an:upper ?upper |}\n}\nLIMIT 1000"],
    ["How many members each class has", "SELECT ?class (COUNT(*) AS ?members) {\n  ?thing a ?class\n}\nGROUP BY ?class\nORDER BY DESC(?members)"],
    ...each(classes, (name) => [`Members of ${name}`, `SELECT * {\n  ?member a ${name}\n}`]),
    ...each(properties, (name) => [`Uses of ${name}`, `SELECT * {\n  ?s ${name} ?o\n}`]),
  ];
}

/** @param {string} query @param {boolean} isGraph @param {AbortSignal} signal */
function downloads(query, isGraph, signal) {
  const [status, asked] = [h("span", { role: "status" }), reading()];
  const save = async (/** @type {string[]} */ [name, ending, accept]) => {
    fill(status, "Downloading…");
    const response = await request("query", { query, ...asked, sheet: String(name === ROW_FILES[0][0]) }, { accept, signal });
    const address = URL.createObjectURL(await response.blob());
    h("a", { href: address, download: `answer.${ending}` }).click();
    setTimeout(() => URL.revokeObjectURL(address), 60_000);
    fill(status);
  };
  const offer = (/** @type {string[]} */ own) => button(own[0], () => save(own).catch((error) => fill(status, h("span", { class: "error" }, messageOf(error)))));
  return h("div", { class: "bar" }, h("span", { class: "quiet" }, "Download all:"), (isGraph ? TRIPLE_FILES : ROW_FILES).map(offer), status);
}

/** @param {string} query @param {number} offset @param {AbortSignal} signal @param {(offset: number) => void} turn */
async function answer(query, offset, signal, turn) {
  const [start, asked] = [performance.now(), json("page/patterns", { query }, signal).catch(() => [])];
  const response = await request("query", { query, ...reading() }, { signal, accept: TABLE });
  const [table, warnings] = [await readRows(response, offset), warningsOf(response).map((text) => h("p", { class: "warn" }, rich(text)))];
  const ending = `${isTimed() ? ` at ${at() === "all" ? "all steps" : at()}` : ""}, in ${((performance.now() - start) / 1000).toFixed(2)} s`;
  if (formOf(query) === "ASK") return [h("p", { id: "status" }, h("strong", {}, table.columns[0][0] === "true" ? "Yes" : "No"), ending), ...warnings];

  const { rows, columns, hasMore, isGraph } = table;
  const words = tokens(query).filter((own) => own.text.trim() && own.kind !== "comment").map((own) => own.text.replace("$", "?"));
  const place = (/** @type {string} */ name) => words.indexOf(name) >>> 0;
  if (/\bSELECT (DISTINCT |REDUCED )?\*/i.test(words.slice(0, words.indexOf("{")).join(" "))) columns.sort((a, b) => place(a[0]) - place(b[0]));
  const [noun, isPaged] = [isGraph ? "triple" : "row", hasMore || offset > 0];
  const size = isPaged ? `${noun}s ${number(offset + 1)} to ${number(offset + rows.length)}${hasMore ? " of more" : ""}` : count(rows.length, noun);
  const pages = isPaged && [" ", button("Previous", () => turn(offset - PAGE_ROWS), { disabled: offset === 0 }), " ", button("Next", () => turn(offset + PAGE_ROWS), { disabled: !hasMore })];
  const hint = `Plain patterns match only what is at least ${value("least") ?? 1} true${isTimed() ? " at this step" : ""}. The bar above changes that.`;
  const patterns = isGraph ? [columns.map(([name]) => name)] : await asked;
  return [
    h("p", { id: "status" }, size[0].toUpperCase() + size.slice(1) + ending, pages),
    ...warnings,
    ...(rows.length ? [grid(table, patterns), downloads(query, isGraph, signal)] : [h("p", { class: "quiet" }, hint)]),
  ];
}

/** @param {string} update @param {AbortSignal} signal */
async function apply(update, signal) {
  if (!run.about.writable) throw new Error("This is an update, and the server is read-only. Start it with --writable to change the data.");
  const response = await request("update", { update, ...(value("at") ? readingOneStep() : {}) }, { signal, accept: "text/plain" });
  const own = (await updates(signal)).find(({ version }) => String(version) === response.headers.get("annolog-version"));
  return [h("p", { id: "status" }, "The update is done."), ...warningsOf(response).map((text) => h("p", { class: "warn" }, rich(text))), own && changeList(own)];
}

/** @param {import("./dom.js").View} view */
export function queryView(view) {
  const first = value("q") ?? memory.get("draft", examples()[0][1]);
  // An update runs only when the user says so, and never from a link, a refresh or "Try again".
  let [asked, offset, mayUpdate] = [isUpdate(first) ? "" : first, 0, false];
  const turn = (/** @type {number} */ own) => ((offset = own), result.reload());
  const remember = (/** @type {string} */ text) => {
    memory.set("history", [text, ...memory.get("history", /** @type {string[]} */ ([])).filter((own) => own !== text)].slice(0, KEPT_QUERIES));
    listHistory();
  };
  const submit = () => {
    [asked, mayUpdate] = [input.text(), true];
    remember(asked);
    turn(0);
  };
  const changed = (/** @type {string} */ text) => {
    // The first change after a run starts a new entry, so that Back leads to the query that was run.
    note({ q: text }, value("q") === asked);
    memory.set("draft", text);
  };
  const input = editor({ text: first, changed, submit, signal: view.signal });
  const take = (/** @type {string} */ text) => {
    if (input.text().trim()) remember(input.text());
    input.set(text);
    if (!isUpdate(text)) submit();
  };
  const offers = (/** @type {[string, string][]} */ all) => all.map(([name, text]) => h("li", {}, button(name, () => take(text), { class: "plain", title: text })));
  const past = h("ul", { class: "plain" });
  const listHistory = () => fill(past, offers(memory.get("history", /** @type {string[]} */ ([])).map((text) => [text.replace(/\s+/g, " ").slice(0, 140), text])));
  listHistory();
  note({ q: first });
  memory.set("draft", first);

  const result = section(view, "Answer", async (signal) => {
    const isAllowed = mayUpdate;
    mayUpdate = false;
    if (!asked.trim() || (isUpdate(asked) && !isAllowed)) return h("p", { class: "quiet" }, "Press Run to send this.");
    return (isUpdate(asked) ? apply(asked, signal) : answer(asked, offset, signal, turn)).catch((error) => {
      throw new Error(asked === input.text() ? input.mark(error) : messageOf(error));
    });
  }, { follows: [] });
  view.refreshers.push(() => isUpdate(asked) || result.reload());
  const keys = h("span", { class: "quiet" }, "Ctrl+Enter runs, and Ctrl+Space completes.");
  const drawer = (/** @type {string} */ title, /** @type {HTMLElement} */ list) => h("details", {}, h("summary", {}, title), list);
  const asking = [input.element, h("div", { class: "bar" }, button("Run", submit, { class: "primary" }), keys), drawer("Examples", h("ul", { class: "plain" }, offers(examples()))), drawer("History", past)];
  return [h("h1", {}, run.about.writable ? "Query or update" : "Query"), h("section", {}, asking), result];
}
