// What the page shows is in its address: `#/view?name=value`. `at` and `least` go along from view to view.

/**
 * @typedef {{step: number, triple: string, text: string}} Conflict
 * @typedef {{writable: boolean, lastStep: number, start: string | null, tickSeconds: number, settled: boolean, statements: number,
 *   triples: number, prefixes: Record<string, string>, rules: {name: string, changes: number, seconds: number}[],
 *   conflictCount: number, conflicts: Conflict[], inconsistencies: string[], warnings: string[]}} About
 * @typedef {{count: number, largest: [string, number][]}} Largest
 * @typedef {{classes: Largest, properties: Largest, fullest: number, changes: [number, number, number][]}} Overview
 * @typedef {Record<string, string | number | undefined>} Values
 */

/** What the server has said about its present result. It is there before any view is shown. */
export const run = /** @type {{version: number, about: About, overview: Overview}} */ ({});

export function route() {
  const [, view, query] = /^#?\/?([^?]*)\??(.*)$/s.exec(location.hash) ?? [];
  return { view: view || "overview", values: new URLSearchParams(query) };
}

/** @param {string} name */
export const value = (name) => route().values.get(name) ?? undefined;

/** @param {string} view @param {Values} values */
export function href(view, values = {}) {
  const all = Object.entries({ at: value("at"), least: value("least"), ...values }).filter(([, own]) => own !== undefined);
  const query = String(new URLSearchParams(all.map(([name, own]) => [name, String(own)])));
  return `#/${view}${query && "?"}${query}`;
}

/** Changes the address, and not the view. With `isNew`, Back leads to the old one. @param {Values} values */
export function note(values, isNew = false) {
  const address = href(route().view, { ...Object.fromEntries(route().values), ...values });
  try {
    history[isNew && address !== location.hash ? "pushState" : "replaceState"](null, "", address);
  } catch {
    // Safari limits how often it may be done. The next change catches up.
  }
}

/** What the browser keeps for this server. It may refuse to. */
export const memory = {
  /** @template T @param {string} name @param {T} otherwise @returns {T} */
  get(name, otherwise) {
    try {
      return JSON.parse(localStorage.getItem(name) ?? "") ?? otherwise;
    } catch {
      return otherwise;
    }
  },
  /** @param {string} name @param {unknown} kept */
  set(name, kept) {
    try {
      localStorage.setItem(name, JSON.stringify(kept));
    } catch {
      // The address still has it.
    }
  },
};
