// Steps and dates, and the bar that chooses the step and the least truth that all views read.

import { json } from "./api.js";
import { button, fill, find, h, messageOf } from "./dom.js";
import { note, run, value } from "./state.js";

/** Its first step, its last if it has one, and the ends of its bound. @typedef {[number, number | null, number, number]} Span */

export const isTimed = () => run.overview.changes.length > 0 || run.about.start !== null;

/** A step as it is typed: its number, or its date. @param {number} step */
export function stepText(step) {
  const { start, tickSeconds } = run.about;
  const date = new Date(Date.parse(start ?? "") + step * tickSeconds * 1000);
  // A browser's dates have whole milliseconds, and end in the year 275760.
  if (Number.isNaN(date.getTime()) || tickSeconds < 0.001) return String(step);
  return date.toISOString().replace(tickSeconds % 86400 ? /\.000(?=Z)/ : /T.*/, "");
}

/** @param {number} step */
export const stepName = (step) => (/^\d+$/.test(stepText(step)) ? `step ${step}` : stepText(step));

/** As the server takes it. Without a choice it is the step at which most is known. */
export const at = () => value("at") ?? (isTimed() ? stepText(run.overview.fullest) : undefined);

/** Negative before the start, and not a number for `all`. */
export function step(text = at() ?? "0") {
  const date = Date.parse(/T[\d:.]+$/.test(text) ? `${text}Z` : text);
  return /^\d+$/.test(text) ? Number(text) : Math.floor((date - Date.parse(run.about.start ?? "")) / 1000 / run.about.tickSeconds);
}

export const reading = () => ({ at: at(), "min-lower": value("least") });
/** For what is always about one step. */
export const readingOneStep = () => ({ ...reading(), at: at() === "all" ? undefined : at() });

/** The steps worth showing. Time stamps leave a long, empty stretch before the first change. @returns {[number, number]} */
export function range() {
  const [first, last] = [run.overview.changes[0]?.[0] ?? 0, run.about.lastStep];
  return [first > 2 * (last - first) + 10 ? first - 1 : 0, Math.max(last, 1)];
}

/** @param {number} lower @param {number} upper */
export const boundText = (lower, upper) => (lower === 1 ? "true" : upper === 0 ? "false" : `[${lower}, ${upper}]`);

/** @param {Span} span */
export function spanText([from, until, lower, upper]) {
  const bound = boundText(lower, upper);
  if (!isTimed() || (from === 0 && run.about.start === null && (until === null || until === run.about.lastStep))) return bound;
  if (until === null) return `${bound} from ${stepName(from)} on`;
  return from === until ? `${bound} at ${stepName(from)}` : `${bound} from ${stepName(from)} to ${stepText(until)}`;
}

/** The one that has the chosen step. @param {Span[]} spans */
export const spanNow = (spans, now = step()) => spans.find(([from, until]) => from <= now && now <= (until ?? Infinity));

/** Fills the bar, and gives the function that brings it up to date. @param {() => void} changed */
export function readingBar(changed) {
  const choose = (/** @type {import("./state.js").Values} */ values) => {
    note(values);
    update();
    changed();
  };
  /** @type {HTMLInputElement} */
  const slider = h("input", { type: "range", "aria-label": "Step", oninput: () => choose({ at: stepText(Number(slider.value)) }) });
  /** @type {HTMLInputElement} */
  const exact = h("input", { id: "at", type: "text", spellcheck: "false", onchange: () => choose({ at: exact.value.trim() || undefined }) });
  exact.title = "A step or a date. For a query also: all";
  const least = h("input", { id: "least", type: "number", min: 0, max: 1, step: "any" });
  least.onchange = () => least.reportValidity() && choose({ least: least.value === "1" ? undefined : least.value || undefined });
  const jump = (/** @type {number} */ side) =>
    json("page/neighbours", { step: Math.max(0, step() || 0) }).then(
      (steps) => steps[side] !== null && choose({ at: stepText(steps[side]) }),
      (error) => fill(find("#notice"), messageOf(error)),
    );
  const jumps = [["‹", "Previous change"], ["›", "Next change"]].map(([sign, name], side) => button(sign, () => jump(side), { "aria-label": name, title: name }));
  const when = h("div", { class: "when" }, h("label", { for: "at" }, "At"), exact, jumps, slider);
  fill(find("#reading"), when, h("label", { title: "Plain patterns match what is at least this true" }, "At least ", least)).hidden = false;
  function update() {
    when.hidden = !isTimed() && !value("at");
    [slider.min, slider.max] = range().map(String);
    slider.value = String(step());
    slider.ariaValueText = exact.value = at() ?? "";
    exact.size = Math.max(3, stepText(run.about.lastStep).length);
    least.value = value("least") ?? "1";
  }
  return update;
}
