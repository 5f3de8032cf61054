// The rows of an answer. Only those in sight are elements, so a hundred thousand scroll like ten.

import { linesOf } from "./api.js";
import { fill, h, number } from "./dom.js";
import { href } from "./state.js";
import { brief, show, typed, whyLink } from "./terms.js";

export const TABLE = "text/tab-separated-values, application/n-triples";
export const PAGE_ROWS = 100_000;
const ROW_HEIGHT = 30;
const SPARE_ROWS = 12;

/**
 * A row is its terms with tabs between. `columns` has each name with its place in a row, in the order to show them.
 * @typedef {{columns: [string, number][], rows: string[], offset: number, hasMore: boolean, isGraph: boolean}} Table
 */

/** One page of an answer, which is read no further. @param {Response} response @returns {Promise<Table>} */
export async function readRows(response, offset = 0) {
  const isGraph = response.headers.get("content-type")?.includes("n-triples") ?? false;
  let [header, seen] = [isGraph ? "?subject\t?predicate\t?object" : undefined, 0];
  const rows = [];
  for await (const lines of linesOf(response)) {
    for (const line of lines) {
      if (header === undefined) header = line;
      else if (seen++ >= offset) rows.push(isGraph ? line.replace(/^(\S+) (\S+) (.*) \.$/s, "$1\t$2\t$3") : line);
    }
    if (rows.length > PAGE_ROWS) break;
  }
  const columns = (header ? header.split("\t") : []).map((name, at) => /** @type {[string, number]} */ ([name, at]));
  return { columns, hasMore: rows.length > PAGE_ROWS, rows: rows.slice(0, PAGE_ROWS), offset, isGraph };
}

/** @param {Table} table @param {string[][]} patterns Those that a row's values may complete, for its link to a proof. */
export function grid({ columns, rows, offset }, patterns) {
  const sample = rows.slice(0, 50).map((row) => row.split("\t"));
  const widths = columns.map(([name, at]) => Math.min(44, Math.max(name.length, 6, ...sample.map((row) => (/^[<_]/.test(row[at] ?? "") ? 12 : 0) + brief(row[at] ?? "").length))) + 3);
  const gutter = number(offset + rows.length).length + 3;
  const template = `${gutter}ch ${patterns.length ? "6ch" : ""} ${widths.map((width) => `minmax(${Math.min(width, 20)}ch, ${width}fr)`).join(" ")}`;
  const line = (/** @type {number} */ index, /** @type {import("./dom.js").Child[]} */ cells) => {
    const role = index < 0 ? "columnheader" : "cell";
    const element = h("div", { role: "row", "aria-rowindex": index + 2, class: index < 0 && "head" }, cells.map((cell) => h("div", { role }, cell)));
    Object.assign(element.style, { gridTemplateColumns: template, top: `${Math.max(0, index) * ROW_HEIGHT}px` });
    return element;
  };
  const why = (/** @type {string[]} */ cells) => {
    const values = new Map(columns.map(([name, at]) => [name, cells[at]]));
    const filled = patterns.map((pattern) => pattern.map((term) => values.get(term) || term));
    const whole = filled.filter((triple) => !triple.some((term) => term.startsWith("?"))).map(typed);
    const span = values.get("?from") && /^"?([^"]*)/.exec(values.get("?from") ?? "")?.[1];
    const link = whyLink(whole[0] ?? typed(filled[0]));
    return Object.assign(link, { href: href("why", { triple: whole[0] ?? typed(filled[0]), also: whole.slice(1).join("\n") || undefined, ...(span ? { at: span } : {}) }) });
  };
  const row = (/** @type {number} */ index) => {
    const cells = rows[index].split("\t");
    return line(index, [h("span", { class: "quiet" }, number(offset + index + 1)), ...(patterns.length ? [why(cells)] : []), ...columns.map(([, at]) => cells[at] && show(cells[at]))]);
  };
  const body = h("div", { class: "rows", role: "rowgroup" });
  const table = h("div", { role: "table", "aria-rowcount": rows.length + 1 }, line(-1, ["#", ...(patterns.length ? [""] : []), ...columns.map(([name]) => name)]), body);
  const frame = h("div", { class: "grid", tabindex: 0, role: "region", "aria-label": "Rows", onscroll: () => draw() }, table);
  body.style.height = `${rows.length * ROW_HEIGHT}px`;
  table.style.minWidth = `${widths.reduce((sum, width) => sum + Math.min(width, 20), gutter + 6)}ch`;
  let [first, last] = [0, 0];
  // Rows that stay in sight keep their elements, and so the focus.
  function draw() {
    const from = Math.max(0, Math.floor(frame.scrollTop / ROW_HEIGHT) - SPARE_ROWS);
    const to = Math.min(rows.length, from + Math.ceil(innerHeight / ROW_HEIGHT) + 2 * SPARE_ROWS);
    if (from >= last || to <= first) [first, last] = [from, from + fill(body).children.length];
    for (; first < from; first++) body.firstElementChild?.remove();
    for (; last > to; last--) body.lastElementChild?.remove();
    while (first > from) body.prepend(row(--first));
    while (last < to) body.append(row(last++));
  }
  draw();
  return frame;
}
