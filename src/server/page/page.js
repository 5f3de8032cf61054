// Data reaches the page only as text nodes and attribute values, never as markup.

/**
 * @typedef {{type: "uri" | "bnode", value: string}} Resource
 * @typedef {{type: "literal", value: string, datatype?: string, "xml:lang"?: string, "its:dir"?: string}} Literal
 * @typedef {{type: "triple", value: {subject: Term, predicate: Term, object: Term}}} Quoted
 * @typedef {Resource | Literal | Quoted} Term
 * @typedef {Record<string, Term | undefined>} Row
 * @typedef {{head: {vars?: string[]}, boolean?: boolean, results?: {bindings: Row[]}}} Answer
 * @typedef {{kind: string, text: string, children: number[], folded?: boolean}} ProofNode
 * @typedef {{name: string, changes: number, seconds: number}} Rule
 * @typedef {{step: number, triple: string, text: string}} Conflict
 * @typedef {{graph: string, lastStep: number, start: string | null, tickSeconds: number, settled: boolean,
 *   statements: number, triples: number,
 *   prefixes: Record<string, string>, rules: Rule[], conflictCount: number, conflicts: Conflict[],
 *   inconsistencies: string[], warnings: string[]}} About
 */

const XSD = "http://www.w3.org/2001/XMLSchema#";
const RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
const SHOWN_ROWS = 500;
const OPEN_LEVELS = 4;

/** @param {string} id */
const byId = (id) => /** @type {HTMLInputElement} */ (document.getElementById(id));

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {(Node | string)[]} children
 */
function element(tag, attributes, ...children) {
  const isDrawn = ["rect", "line", "text", "title"].includes(tag);
  const made = isDrawn ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  Object.entries(attributes).forEach(([name, value]) => made.setAttribute(name, String(value)));
  made.append(...children);
  return made;
}

/**
 * @param {string} text
 * @param {Record<string, string>} attributes
 * @param {(event: Event) => void} action
 */
function button(text, attributes, action) {
  const made = element("button", { type: "button", ...attributes }, text);
  made.addEventListener("click", action);
  return made;
}

/**
 * @param {number} number
 * @param {string} noun
 */
const count = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;

/** A newer request for the same part of the page ends the older one. @type {Map<string, AbortController>} */
const pending = new Map();

/**
 * @param {string} part
 * @param {string} path
 * @param {Record<string, string>} parameters
 */
async function post(part, path, parameters) {
  const controller = new AbortController();
  pending.get(part)?.abort();
  pending.set(part, controller);
  const headers = { accept: "application/sparql-results+json, text/turtle" };
  const body = new URLSearchParams(parameters);
  const response = await fetch(path, { method: "POST", headers, body, signal: controller.signal });
  if (!response.ok) throw new Error(await response.text());
  return response;
}

/**
 * @param {string} part
 * @param {string} query
 * @returns {Promise<Row[]>}
 */
const select = async (part, query) => (await (await post(part, "query", { query })).json()).results.bindings;

/**
 * @param {HTMLElement} place
 * @returns {(error: Error) => void}
 */
const reportIn = (place) => (error) => {
  if (error.name !== "AbortError") place.replaceChildren(element("span", { class: "error" }, error.message));
};

/** @type {About} */
const about = await (await fetch("about")).json();
/** The triple on show, as Turtle. */
let chosen = "";

/** @param {string} iri */
function abbreviate(iri) {
  const fitting = Object.entries(about.prefixes)
    .filter(([, namespace]) => iri.startsWith(namespace) && /^([\p{L}\d_][\p{L}\d_-]*)?$/u.test(iri.slice(namespace.length)))
    .sort((a, b) => b[1].length - a[1].length);
  return fitting.length > 0 ? `${fitting[0][0]}:${iri.slice(fitting[0][1].length)}` : `<${iri}>`;
}

/**
 * As Turtle, which is also how it is shown.
 * @param {Term} term
 * @returns {string}
 */
function spell(term) {
  if (term.type === "triple") return `<<( ${spellTriple(term.value.subject, term.value.predicate, term.value.object)} )>>`;
  if (term.type !== "literal") return term.type === "uri" ? abbreviate(term.value) : `_:${term.value}`;
  /** @type {Record<string, RegExp>} */
  const bare = { [`${XSD}integer`]: /^-?\d+$/, [`${XSD}decimal`]: /^-?\d+\.\d+$/, [`${XSD}boolean`]: /^(true|false)$/ };
  if (bare[term.datatype ?? ""]?.test(term.value)) return term.value;
  const language = [term["xml:lang"], term["its:dir"]].filter(Boolean).join("--");
  return JSON.stringify(term.value) + (language ? `@${language}` : term.datatype ? `^^${abbreviate(term.datatype)}` : "");
}

/**
 * @param {Term} subject
 * @param {Term} predicate
 * @param {Term} object
 */
const spellTriple = (subject, predicate, object) =>
  `${spell(subject)} ${predicate.value === `${RDF}type` ? "a" : spell(predicate)} ${spell(object)}`;

/**
 * @param {string} pattern
 * @param {string} [before]
 */
const withBounds = (pattern, before = "") =>
  `SELECT ?s ?p ?o ?lower ?upper {\n${before}  ${pattern} {| an:lower ?lower ; an:upper ?upper |}\n}\nLIMIT 100`;

/** @param {string} query */
function ask(query) {
  byId("query").value = query;
  run();
}

/** @param {Term | undefined} term */
function cell(term) {
  if (term?.type === "literal" && term.datatype === `${XSD}decimal`) return element("td", {}, term.value);
  if (term?.type !== "uri") return element("td", {}, term ? spell(term) : "");
  const describe = () => {
    ask(withBounds("?s ?p ?o", `  { VALUES ?s { ${spell(term)} } } UNION { VALUES ?o { ${spell(term)} } }\n`));
    byId("run").focus();
  };
  return element("td", {}, button(term.value === `${RDF}type` ? "a" : spell(term), { title: term.value, tabindex: "-1" }, describe));
}

/**
 * @param {Row} row
 * @param {string[]} columns
 */
function tableRow(row, columns) {
  const [s, p, o] = [row.s ?? row.subject, row.p ?? row.predicate, row.o ?? row.object];
  const triple = s && p && o && s.type !== "bnode" && o.type !== "bnode" ? spellTriple(s, p, o) : "";
  const choose = () => {
    document.querySelector("tr.chosen")?.classList.remove("chosen");
    made.classList.add("chosen");
    const [from, until, step] = [stepOf(row.from, 0), stepOf(row.until, Infinity), Number(byId("step").value)];
    show(triple, Math.min(Math.max(step, from), until));
  };
  const why = triple ? button("why", { class: "why", "aria-label": `Why ${triple}` }, choose) : "";
  const made = element("tr", triple && triple === chosen ? { class: "chosen" } : {}, element("td", {}, why), ...columns.map((name) => cell(row[name])));
  return made;
}

async function answer() {
  const [table, status, start] = [byId("results"), byId("status"), performance.now()];
  status.textContent = "Running…";
  const parameters = { query: byId("query").value, at: byId("step").value, "min-lower": byId("min-lower").value || "1" };
  const response = await post("results", "query", parameters).finally(() => table.replaceChildren());
  /** @type {Answer} */
  let result = { head: {} };
  if (response.headers.get("content-type")?.startsWith("text/turtle")) {
    const lines = (await response.text()).split("\n").slice(0, SHOWN_ROWS).join("\n");
    table.replaceChildren(element("tr", {}, element("td", {}, element("pre", {}, lines))));
  } else {
    result = await response.json();
  }
  const [columns, rows] = [result.head.vars, result.results?.bindings ?? []];
  if (columns) {
    const header = element("tr", {}, element("td", {}), ...columns.map((name) => element("th", { scope: "col" }, name)));
    table.replaceChildren(element("thead", {}, header), element("tbody", {}, ...rows.slice(0, SHOWN_ROWS).map((row) => tableRow(row, columns))));
  }
  const outcome = result.boolean === undefined ? (columns ? count(rows.length, "row") : "Triples") : result.boolean ? "Yes" : "No";
  const rest = rows.length > SHOWN_ROWS ? `; the first ${SHOWN_ROWS} are shown` : "";
  status.textContent = `${outcome} in ${Math.ceil(performance.now() - start)} ms${rest}`;
}

const run = () => answer().catch(reportIn(byId("status")));

/** JavaScript spells a year before 1 or after 9999 with a sign and six digits. @param {string} date */
const millis = (date) => Date.parse(date.replace(/^(-?)(\d+)/, (_, sign, year) => (sign || "+") + year.padStart(6, "0")));

/** @param {Term | undefined} time A step, or in a dated run a date. @param {number} otherwise */
function stepOf(time, otherwise) {
  if (!time || !about.start) return Number(time?.value ?? otherwise);
  const moment = millis(String(time.value).replace(/^[^T]*$/, "$&T00:00:00Z"));
  return Math.round((moment - millis(about.start)) / 1000 / about.tickSeconds) || 0;
}

/** The step's number, or its date. @param {number} step */
function timeOf(step) {
  const date = about.start && new Date(millis(about.start) + step * about.tickSeconds * 1000).toJSON();
  return date ? date.replace(about.tickSeconds % 86400 ? ".000" : /T.*/, "") : String(step);
}

/** Each span is a band from its lower to its upper bound. @param {Row[]} spans */
function draw(spans) {
  const [left, right, top, bottom, steps] = [30, 474, 8, 122, about.lastStep + 1];
  const x = (/** @type {number} */ step) => left + ((right - left) * step) / steps;
  const y = (/** @type {number} */ degree) => bottom - (bottom - top) * degree;
  const parts = [0, 0.5, 1].flatMap((degree) => [
    element("line", { class: "grid", x1: left, x2: right, y1: y(degree), y2: y(degree) }),
    element("text", { x: left - 6, y: y(degree) + 4, "text-anchor": "end" }, String(degree)),
  ]);
  if (about.start) {
    parts.push(element("text", { x: left, y: bottom + 18 }, timeOf(0)));
    parts.push(element("text", { x: right, y: bottom + 18, "text-anchor": "end" }, timeOf(about.lastStep)));
  }
  for (let step = 0; step < steps && !about.start; step += Math.ceil(steps / 10)) {
    parts.push(element("text", { x: x(step + 0.5), y: bottom + 18, "text-anchor": "middle" }, step === 0 ? "step 0" : String(step)));
  }
  const words = spans.map((span) => {
    const [lower, upper] = [Number(span.lower?.value), Number(span.upper?.value)];
    const [from, until] = [stepOf(span.from, 0), stepOf(span.until, about.lastStep)];
    const text = `[${lower}, ${upper}] ${about.start ? "from" : "at steps"} ${timeOf(from)} to ${timeOf(until)}`;
    const [x1, x2] = [x(from), Math.max(x(until + 1), x(from) + 1)];
    parts.push(element("rect", { class: "band", x: x1, width: x2 - x1, y: y(upper), height: y(lower) - y(upper) }, element("title", {}, text)));
    parts.push(...[lower, upper].map((degree) => element("line", { class: "edge", x1, x2, y1: y(degree), y2: y(degree) })));
    return text;
  });
  const now = x(Number(byId("step").value) + 0.5);
  byId("chart").replaceChildren(...parts, element("line", { class: "now", x1: now, x2: now, y1: top - 4, y2: bottom + 4 }));
  byId("chart").setAttribute("aria-label", words.join("; ") || "Unknown at every step");
}

/**
 * A branch is built when it is opened, since shared parts can make the whole tree far larger than its nodes.
 * @param {ProofNode[]} nodes
 * @param {number} id
 * @param {number} level
 * @returns {Element}
 */
function branch(nodes, id, level) {
  const { kind, text, children, folded } = nodes[id];
  const line = [...text.split(/(\[[\d.]+, [\d.]+\])/).map((part, at) => (at % 2 ? element("b", {}, part) : part)), folded ? " …" : ""];
  if (children.length === 0) return element("li", { class: kind }, ...line);
  const details = element("details", { class: kind }, element("summary", {}, ...line));
  const fill = () => details.append(element("ul", {}, ...children.map((child) => branch(nodes, child, level + 1))));
  if (level < OPEN_LEVELS && children.length < 20) {
    details.setAttribute("open", "");
    fill();
  } else {
    details.addEventListener("toggle", fill, { once: true });
  }
  return element("li", {}, details);
}

async function explain() {
  const history = `SELECT * { ${chosen} {| an:lower ?lower ; an:upper ?upper ; an:from ?from ; an:until ?until |} } ORDER BY ?from`;
  const parameters = { triple: chosen, at: byId("step").value, depth: "40" };
  const [spans, proof] = await Promise.all([select("chart", history), post("proof", "explain", parameters).then((response) => response.json())]);
  draw(spans);
  byId("proof").replaceChildren(branch(proof.nodes, 0, 0));
}

/**
 * @param {string} triple
 * @param {number} step
 */
function show(triple, step) {
  chosen = triple;
  [byId("hint").hidden, byId("detail").hidden, byId("chosen").textContent] = [true, false, triple];
  [byId("step").value, byId("step-shown").textContent] = [String(step), timeOf(step)];
  explain().catch(reportIn(byId("proof")));
  byId("triple").scrollIntoView({ block: "nearest" });
}

function showRulesAndConflicts() {
  const rules = about.rules.toSorted((a, b) => b.changes - a.changes).slice(0, SHOWN_ROWS);
  const rule = (/** @type {Rule} */ { name, changes, seconds }) => {
    const share = element("meter", { max: rules[0].changes || 1, value: changes, "aria-hidden": "true" });
    return element("tr", {}, ...[name, changes.toLocaleString("en"), share, `${(1000 * seconds).toFixed(1)}\u00a0ms`].map((part) => element("td", {}, part)));
  };
  const header = element("tr", {}, ...["rule", "changes", "share", "time"].map((name) => element("th", { scope: "col" }, name)));
  byId("rules").replaceChildren(rules.length > 0 ? header : element("caption", { class: "quiet" }, "There are none."), ...rules.map(rule));
  const conflict = (/** @type {Conflict} */ { step, triple, text }) => element("li", {}, button("why", { class: "why" }, () => show(triple, step)), text);
  const notes = [...about.conflicts.map(conflict), ...[...about.inconsistencies, ...about.warnings].map((text) => element("li", {}, text))];
  byId("conflicts").replaceChildren(...(notes.length > 0 ? notes : [element("li", { class: "quiet" }, "There are none.")]));
}

/** Those that any data has, and then one for each of the commonest classes and properties. */
async function offerExamples() {
  const examples = new Map([["Triples with their bounds", withBounds("?s ?p ?o")]]);
  const spans = "?s ?p ?o {| an:lower ?lower ; an:upper ?upper ;\n              an:from ?from ; an:until ?until |}";
  const passes = about.start ? `BOUND(?until) || xsd:dateTime(?from) > "${about.start}"^^xsd:dateTime` : `?from > 0 || ?until < ${about.lastStep}`;
  const changes = `SELECT ?s ?p ?o ?lower ?upper ?from ?until {\n  ${spans}\n  FILTER(${passes})\n}\nORDER BY ?from LIMIT 100`;
  if (about.lastStep > 0) examples.set("What changes over time", changes);
  examples.set("What the rules derived", `SELECT ?s ?p ?o {\n  GRAPH ${abbreviate(about.graph)} {\n    { ?s ?p ?o FILTER(!isBlank(?s)) } UNION { [] rdf:reifies <<( ?s ?p ?o )>> }\n  }\n}\nLIMIT 100`);
  const menu = byId("examples");
  const fill = () => menu.replaceChildren(...[...examples].map(([name, value]) => element("option", { value }, name)));
  fill();
  menu.addEventListener("change", () => ask(menu.value));
  ask((menu.value = about.lastStep > 0 ? changes : withBounds("?s ?p ?o")));
  for (const [title, pattern, given] of [["Members of", "?s a ?name", "?p ?o) { (rdf:type "], ["Uses of", "?s ?name ?o", "?p) { ("]]) {
    const sample = `SELECT ?name { ${pattern} {| an:lower 0 |} FILTER(isIRI(?name) && ?name != rdf:type) } LIMIT 200000`;
    const rows = await select("examples", `SELECT ?name { ${sample} } GROUP BY ?name ORDER BY DESC(COUNT(*)) LIMIT 5`);
    for (const name of rows.flatMap((row) => (row.name ? [spell(row.name)] : []))) {
      examples.set(`${title} ${name}`, withBounds("?s ?p ?o", `  VALUES (${given}${name}) }\n`));
    }
  }
  const selected = menu.value;
  fill();
  menu.value = selected;
}

const ending = `${about.settled ? "settled at" : "ran to"} ${about.start ? "" : "step "}${timeOf(about.lastStep)}`;
byId("summary").textContent = [count(about.statements, "statement"), count(about.rules.length, "rule"), `${count(about.triples, "triple")} known`, count(about.conflictCount, "conflict"), ending].join(" · ");
byId("step").max = String(about.lastStep);
[byId("step").value, byId("step-shown").textContent] = [String(about.lastStep), timeOf(about.lastStep)];
byId("step").disabled = about.lastStep === 0;
byId("step").addEventListener("input", () => {
  byId("step-shown").textContent = timeOf(Number(byId("step").value));
  run();
  if (chosen) explain().catch(reportIn(byId("proof")));
});
byId("min-lower").addEventListener("change", run);
byId("run").addEventListener("click", run);
byId("query").addEventListener("keydown", (event) => {
  if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) run();
});
showRulesAndConflicts();
await offerExamples().catch(reportIn(byId("status")));
