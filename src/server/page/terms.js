// Terms, which are strings as in N-Triples, and how they are shown.

import { json } from "./api.js";
import { fill, h } from "./dom.js";
import { href, run } from "./state.js";

/** @typedef {[string, string, string]} Triple */

export const TYPE = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>";
/** The letters that SPARQL allows in a prefixed name. They lack some of Unicode's, such as µ. */
const LETTER = "A-Za-z0-9_\\u00C0-\\u00D6\\u00D8-\\u00F6\\u00F8-\\u02FF\\u0370-\\u037D\\u037F-\\u1FFF\\u2C00-\\u2FEF\\u3001-\\uD7FF";
const LOCAL = `(?:[${LETTER}](?:[${LETTER}.-]*[${LETTER}-])?)?`;
const IS_LOCAL = new RegExp(`^${LOCAL}$`);
export const IRI = /<[^\s<>"{}|^`\\]*>/.source;
export const PREFIXED = `(?:[A-Za-z][\\w.-]*)?:${LOCAL}`;
export const STRING = /"(?:[^"\\\n]|\\.)*"/.source;
const PIECES = new RegExp(`(${STRING}|${IRI}|(?<![\\w:/.])${PREFIXED}(?<!:)(?![:/]))`);

/** @param {string} term */
export const isNode = (term) => /^(<(?!<)|_:)/.test(term);

/** As it can be typed in a query. @param {string} term @returns {string} */
export function short(term, prefixes = run.about.prefixes) {
  if (!isNode(term)) {
    const bare = /^"([^"]*)"\^\^<http:\/\/www\.w3\.org\/2001\/XMLSchema#(?:integer|decimal|boolean)>$/.exec(term);
    return bare?.[1] ?? term.replace(new RegExp(`${STRING}|${IRI}`, "g"), (part) => (part[0] === "<" ? short(part) : part));
  }
  let best = term;
  for (const [prefix, namespace] of Object.entries(prefixes)) {
    const local = term.startsWith(namespace, 1) && term.slice(namespace.length + 1, -1);
    if (local !== false && prefix.length + local.length < best.length - 1 && IS_LOCAL.test(local)) best = `${prefix}:${local}`;
  }
  return best;
}

/** The term that a name stands for, if its prefix is known. @param {string} name */
export function expanded(name, prefixes = run.about.prefixes) {
  const [, prefix, local] = /^([^:]*):(.*)$/s.exec(name) ?? [];
  if (isNode(name)) return name;
  return Object.hasOwn(prefixes, prefix) ? `<${prefixes[prefix]}${local}>` : undefined;
}

/** @param {string[]} triple */
export const typed = (triple) => triple.map((term, at) => (at === 1 && term === TYPE ? "a" : short(term))).join(" ");

/** A long IRI keeps its end, which is what tells it from others. @param {string} term */
export const brief = (term) => short(term).replace(/^<.{12,}[/#]([^/#]+[/#]?)>$/, (whole, end) => (whole.length > 36 ? `…${end}` : whole));

/** @type {Map<string, Promise<string | null>>} */
const labels = new Map();
/** @type {{terms: string[], answer: Promise<(string | null)[]>} | undefined} */
let batch;

export const forgetLabels = () => labels.clear();

/** Those that are asked for together share a request. @param {string} term */
export function labelOf(term) {
  const known = isNode(term) ? labels.get(term) : Promise.resolve(null);
  if (known) return known;
  if (!batch) {
    const [terms, pause] = [/** @type {string[]} */ ([]), new Promise((resolve) => setTimeout(resolve, 15))];
    batch = { terms, answer: pause.then(() => ((batch = undefined), json("page/labels", { term: terms }))) };
  }
  const at = batch.terms.push(term) - 1;
  const label = batch.answer.then((all) => all[at]).catch(() => (labels.delete(term), null));
  labels.set(term, label);
  return label;
}

/** @param {string} term @param {string | null} label */
export const labelled = (term, label) =>
  !label || short(term).replace(/^.*[:/#]|>$/g, "") === label ? [brief(term)] : [label, " ", h("small", {}, brief(term))];

/** A link to its page, with its label. @param {string} term @returns {HTMLElement} */
export function show(term, address = href("thing", { term })) {
  if (!isNode(term)) return h("span", { class: "literal", title: term }, short(term));
  const link = h("a", { class: "term", href: address, title: term }, brief(term));
  labelOf(term).then((label) => label && Object.assign(fill(link, labelled(term, label)), { title: `${label}\n${term}` }));
  return link;
}

/** @param {string[]} triple */
export const showTriple = ([subject, predicate, object]) => [show(subject), " ", predicate === TYPE ? "a" : show(predicate), " ", show(object)];

/** A text of the server's, with a link for each name in it. @param {string} text */
export const rich = (text) =>
  text.split(PIECES).map((piece, at) => {
    const term = at % 2 === 1 && !piece.startsWith('"') && expanded(piece);
    return term && term.includes(":") ? show(term) : piece;
  });

/** The same text with labels in the place of names, for a drawing. @param {string} text */
export async function withLabels(text) {
  const piece = async (/** @type {string} */ own, /** @type {number} */ at) => {
    const term = at % 2 === 1 && !own.startsWith('"') && expanded(own);
    return term && term.includes(":") ? ((await labelOf(term)) ?? brief(term)) : own;
  };
  return (await Promise.all(text.split(PIECES).map(piece))).join("");
}

/** @param {string} triple @param {import("./state.js").Values} values */
export const whyLink = (triple, values = {}) => h("a", { class: "why", href: href("why", { triple, ...values }), title: `Why ${triple}?` }, "why");
