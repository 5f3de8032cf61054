// An explanation as a tree and as a drawing.

import { clipped } from "./charts.js";
import { branch, moveInTree } from "./classes.js";
import { h, svg } from "./dom.js";
import { href } from "./state.js";
import { rich, typed, whyLink, withLabels } from "./terms.js";
import { stepText } from "./time.js";

/**
 * @typedef {{id: number, kind: string, text: string, children: number[], folded?: boolean, role?: string, step?: number,
 *   subject?: string, predicate?: string, object?: string}} Line
 * @typedef {(triple: string, step: number | undefined, depth: number) => Promise<Line[]>} Ask
 */

/** Below so many levels the tree starts again at the left, so that it never runs out of width. */
const INDENTED = 6;
const FAILING = ["conflict", "unknown", "miss", "failure", "noEntailment"];
const [WIDTH, HEIGHT, GAP, MOST_BOXES] = [230, 62, 28, 150];

/** @param {Line} line */
const tripleOf = ({ subject, predicate, object }) => (subject && predicate && object ? typed([subject, predicate, object]) : undefined);
/** @param {Line} line */
const whenOf = ({ step }) => (step === undefined ? {} : { at: stepText(step) });

/**
 * A folded line is opened by asking again, and deeper: for its own triple if it is proved, and else for the whole.
 * @param {Line[]} lines @param {(depth: number) => Promise<Line[]>} deeper @param {Ask} ask @param {number} depth
 */
export function proofTree(lines, deeper, ask, depth) {
  /** @typedef {{lines: Line[], deeper: typeof deeper, depth: number}} Answer */
  /** @param {Answer} answer @param {Line} line @param {number[]} path @param {number} level @returns {HTMLElement} */
  function item(answer, line, path, level) {
    const [triple, list] = [tripleOf(line), h("ul", { class: level % INDENTED === INDENTED - 1 && "again" })];
    const open = async () => {
      let [own, found, way] = [answer, line, path];
      if (line.folded) {
        const more = 2 * answer.depth + 2;
        own = { ...answer, lines: await answer.deeper(more), depth: more };
        found = path.reduce((above, at) => own.lines[above.children[at]] ?? above, own.lines[0]);
      }
      if (found.folded && triple) {
        const again = (/** @type {number} */ more) => ask(triple, line.step, more);
        own = { lines: await again(depth), deeper: again, depth };
        [found, way] = [own.lines[0], []];
      }
      list.append(...found.children.map((child, at) => item(own, own.lines[child], [...way, at], level + 1)));
      return list;
    };
    const text = h("span", { class: FAILING.includes(line.kind) && "bad" }, rich(line.text));
    const link = level > 0 && triple && line.kind !== "statement" && whyLink(triple, whenOf(line));
    const isFirst = !line.folded && !shown.has(line) && shown.add(line).size < 200;
    return branch([text, " ", link], (line.folded || line.children.length > 0) && open, isFirst);
  }
  /** A part that stands twice is open only once. @type {Set<Line>} */
  const shown = new Set();
  return h("ul", { id: "proof", class: "tree", onkeydown: moveInTree }, item({ lines, deeper, depth }, lines[0], [], 0));
}

/** Each line stands once, in a row below all that rest on it. @param {Line[]} lines */
export async function proofDrawing(lines) {
  const [levels, waiting] = [new Map([[0, 0]]), lines.map(() => 0)];
  lines.forEach((line) => line.children.forEach((child) => waiting[child]++));
  const order = [lines[0]];
  for (const line of order) {
    for (const child of line.children) {
      levels.set(child, Math.max(levels.get(child) ?? 0, (levels.get(line.id) ?? 0) + 1));
      if (--waiting[child] === 0) order.push(lines[child]);
    }
  }
  const drawn = order.slice(0, MOST_BOXES);
  /** @type {Line[][]} */
  const rows = [];
  drawn.forEach((line) => (rows[levels.get(line.id) ?? 0] ??= []).push(line));
  const width = Math.max(...rows.map((row) => row.length)) * (WIDTH + 12);
  const places = new Map(rows.flatMap((row, level) => row.map((line, at) => [line.id, [(width * (at + 0.5)) / row.length, 2 + level * (HEIGHT + GAP)]])));
  const edges = drawn.flatMap((line) =>
    line.children.flatMap((child) => {
      const [[x, y], to] = [places.get(line.id) ?? [], places.get(child)];
      return to ? svg("path", { class: "edge", d: `M${x} ${y + HEIGHT}C${x} ${y + HEIGHT + GAP / 2} ${to[0]} ${to[1] - GAP / 2} ${to[0]} ${to[1]}` }) : [];
    }),
  );
  const box = async (/** @type {Line} */ line) => {
    const [[x, y], text, triple] = [places.get(line.id) ?? [], await withLabels(line.text), tripleOf(line)];
    const [first, second, ...rest] = text.replace(/\s+/g, " ").match(/\S.{0,31}(?=\s|$)|\S{32}/g) ?? [];
    const parts = [first, second, clipped(rest.join(" ") + (line.folded ? " …" : ""), WIDTH - 14)];
    const shape = svg("rect", { class: `box ${FAILING.includes(line.kind) ? "failing" : line.kind}`, x: x - WIDTH / 2, y, width: WIDTH, height: HEIGHT, rx: 8 });
    const words = parts.map((part, at) => svg("text", { x: x - WIDTH / 2 + 7, y: y + 19 + 16 * at }, part));
    return svg(triple ? "a" : "g", { href: triple && href("why", { triple, as: "drawing", ...whenOf(line) }) }, svg("title", {}, text), shape, words);
  };
  const picture = svg("svg", { width, height: rows.length * (HEIGHT + GAP) - GAP + 4, role: "group", "aria-label": "The proof" }, edges, await Promise.all(drawn.map(box)));
  const frame = h("div", { class: "scroll", tabindex: 0 }, picture);
  requestAnimationFrame(() => frame.scrollTo((width - frame.clientWidth) / 2, 0));
  const isCut = order.length > drawn.length || drawn.some((line) => line.folded);
  return [frame, isCut && h("p", { class: "quiet" }, "The proof goes on below this. Choose a box to draw it from there.")];
}
