// Drawings: a bound over time, the changes of a run, and a thing among its neighbours.

import { count, h, svg } from "./dom.js";
import { href, route, run } from "./state.js";
import { brief, isNode, labelOf, TYPE } from "./terms.js";
import { range, spanText, step, stepText } from "./time.js";

/** @typedef {import("./time.js").Span} Span */
/** @typedef {{triple: import("./terms.js").Triple, spans: Span[], isStated: boolean}} Fact */

/** It is drawn at the width that it has, so that its text keeps its size. @param {(width: number) => SVGElement} draw */
function fitted(draw) {
  const frame = h("div");
  let drawn = 0;
  new ResizeObserver(([{ contentRect }]) => {
    const width = Math.floor(contentRect.width);
    if (width && width !== drawn) requestAnimationFrame(() => frame.replaceChildren(draw((drawn = width))));
  }).observe(frame);
  return frame;
}

/** From a step to where it starts. @param {number} left @param {number} right */
function scale(left, right, [first, last] = range()) {
  return (/** @type {number} */ own) => left + (right - left) * Math.min(1, Math.max(0, (own - first) / (last + 1 - first)));
}

/** As many labels as have room. @param {(step: number) => number} x @param {number} y */
function axis(x, y, [first, last] = range()) {
  const [left, right, room] = [x(first), x(last + 1), 7.5 * stepText(last).length];
  const gaps = Math.min(last - first, Math.floor((right - left) / (1.5 * room + 20)), 8);
  const stride = Math.ceil((last - first) / Math.max(1, gaps));
  const ticks = Array.from({ length: gaps + 1 }, (_, at) => first + at * stride).filter((own) => own <= last);
  const label = (/** @type {number} */ own) => {
    const middle = Math.min(right - room / 2, Math.max(left + room / 2, x(own + 0.5)));
    return [svg("path", { class: "axis", d: `M${x(own + 0.5)} ${y}v4` }), svg("text", { class: "quiet", x: middle, y: y + 16, "text-anchor": "middle" }, stepText(own))];
  };
  return [svg("path", { class: "axis", d: `M${left} ${y}H${right}` }), ...ticks.flatMap(label)];
}

/** @param {(step: number) => number} x @param {number} bottom */
const now = (x, bottom) => !Number.isNaN(step()) && svg("path", { class: "now", d: `M${x(step() + 0.5)} 0V${bottom}` });

/** @param {Span[]} spans @param {(step: number) => number} x @param {(degree: number) => number} y */
const bands = (spans, x, y) =>
  spans.flatMap(([from, until, lower, upper]) => {
    const [left, width] = [x(from), Math.max(2, x((until ?? Infinity) + 1) - x(from))];
    const band = svg("rect", { class: "band", x: left, y: y(upper), width, height: y(lower) - y(upper) });
    return [band, svg("path", { class: "end", d: `M${left} ${y(lower)}h${width}M${left} ${y(upper)}h${width}` })];
  });

/** @param {Span[]} spans */
export const spansText = (spans) => spans.map(spanText).join("; ") || "unknown";

/** @param {Span[]} spans */
export function sparkline(spans) {
  const [x, text] = [scale(0, 96), spansText(spans.slice(0, 20))];
  const frame = svg("rect", { class: "axis", width: 96, height: 20 });
  return svg("svg", { width: 96, height: 20, role: "img", "aria-label": text }, svg("title", {}, text), frame, bands(spans, x, (own) => 18 - 16 * own), now(x, 20));
}

/** @param {Span[]} spans */
export const boundChart = (spans) =>
  fitted((width) => {
    const [x, y] = [scale(28, width - 4), (/** @type {number} */ own) => 108 - 100 * own];
    const degrees = [0, 0.5, 1].map((own) => svg("text", { class: "quiet", x: 22, y: y(own) + 4, "text-anchor": "end" }, own));
    return svg("svg", { width, height: 134, role: "img", "aria-label": spansText(spans.slice(0, 20)) }, degrees, axis(x, 112), bands(spans, x, y), now(x, 112));
  });

/** Each column leads to its first step. */
export const timeline = () =>
  fitted((width) => {
    const [x, { changes }] = [scale(0, width), run.overview];
    const most = Math.max(...changes.map((own) => own[2]));
    const column = (/** @type {number[]} */ [from, until, triples]) => {
      const [height, title] = [4 + (66 * triples) / most, `${count(triples, "change")} at ${stepText(from)}${until > from ? ` to ${stepText(until)}` : ""}`];
      const size = Math.max(4, x(until + 1) - x(from) - 2);
      const shape = svg("rect", { class: "column", x: Math.min(x(from), width - size), y: 74 - height, width: size, height });
      return svg("a", { href: href(route().view, { at: stepText(from) }), "aria-label": title, tabindex: -1 }, svg("title", {}, title), shape);
    };
    return svg("svg", { width, height: 96, role: "group", "aria-label": "Changes over time" }, axis(x, 74), changes.map(column), now(x, 74));
  });

/** @param {string} text @param {number} width */
export const clipped = (text, width) => (text.length * 6.6 > width ? `${text.slice(0, Math.max(1, Math.floor(width / 6.6) - 1))}…` : text);

/** What leads to the thing stands above it, and what it leads to below. @param {string} term @param {Fact[]} facts */
export function neighbourhood(term, facts) {
  const named = (/** @type {SVGElement} */ element, /** @type {string} */ own, /** @type {number} */ width) => {
    const put = (/** @type {string | null} */ label) => (element.textContent = clipped(label ?? (own === TYPE ? "a" : brief(own)), width));
    put(null);
    labelOf(own).then(put);
    return element;
  };
  return fitted((width) => {
    const most = Math.max(2, Math.min(6, Math.floor(width / 150)));
    const links = facts.filter(({ triple }) => isNode(triple[2]) && triple[0] !== triple[2]);
    const [above, below] = [2, 0].map((end) => links.filter(({ triple }) => triple[end] === term).slice(0, most));
    const middle = above.length ? 104 : 16;
    const box = (/** @type {string} */ own, /** @type {number} */ x, /** @type {number} */ y, /** @type {number} */ size) => {
      const shape = svg("rect", { class: own === term ? "box centre" : "box", x: x - size / 2, y: y - 13, width: size, height: 26, rx: 13 });
      const text = named(svg("text", { x, y: y + 4, "text-anchor": "middle" }), own, size - 14);
      return svg("a", { href: href("thing", { term: own }) }, svg("title", {}, own), shape, text);
    };
    const row = (/** @type {Fact[]} */ own, /** @type {number} */ side) =>
      own.flatMap(({ triple, isStated }, at) => {
        const [size, x, y] = [Math.min(220, width / own.length - 8), (width * (at + 0.5)) / own.length, middle + 88 * side];
        const [top, bottom] = side < 0 ? [`${x} ${y + 13}v22`, `${width / 2} ${middle - 13}`] : [`${width / 2} ${middle + 13}`, `${x} ${y - 35}v22`];
        const tip = side < 0 ? `M${x - 4} ${y + 29}l4 6l4 -6` : `M${x - 4} ${y - 19}l4 6l4 -6`;
        const edge = svg("path", { class: isStated ? "edge" : "edge inferred", d: `M${top}L${bottom}` });
        const text = named(svg("text", { class: "quiet", x: x + 7, y: y - 24 * side + 4 }), triple[1], width / own.length / 2 + (at + 1 < own.length ? 40 : -8));
        return [edge, svg("path", { class: "edge", d: tip }), text, box(triple[side < 0 ? 0 : 2], x, y, size)];
      });
    const size = { width, height: middle + (below.length ? 104 : 16), role: "group", "aria-label": "Neighbours" };
    return svg("svg", size, row(above, -1), row(below, 1), box(term, width / 2, middle, Math.min(240, width - 8)));
  });
}
