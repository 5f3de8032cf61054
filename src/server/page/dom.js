// Making elements. Text only ever enters the page as a text node, so markup in the data stays text.

/** @typedef {Node | string | number | false | null | undefined} Child */
/** @typedef {Record<string, string | number | boolean | undefined | ((event: any) => unknown)>} Attributes */

/**
 * @template {Element} E
 * @param {E} element @param {Attributes} attributes @param {(Child | Child[])[]} children
 */
function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name.slice(2), value);
    else if (value !== undefined && value !== false) element.setAttribute(name, value === true ? "" : String(value));
  }
  return fill(element, ...children);
}

/**
 * Replaces an element's children.
 * @template {Element} E
 * @param {E} element @param {...(Child | Child[])} children
 */
export function fill(element, ...children) {
  const shown = children.flat().filter((child) => child || child === 0);
  element.replaceChildren(...shown.map((child) => (child instanceof Node ? child : String(child))));
  return element;
}

/**
 * An attribute such as `onclick` takes a listener.
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag @param {Attributes} attributes @param {...(Child | Child[])} children
 */
export const h = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);

/** @param {string} tag @param {Attributes} attributes @param {...(Child | Child[])} children */
export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** @param {string} selector */
export const find = (selector) => /** @type {HTMLElement} */ (document.querySelector(selector));

/** @param {string} text @param {(event: MouseEvent) => unknown} onclick @param {Attributes} attributes */
export const button = (text, onclick, attributes = {}) => h("button", { type: "button", onclick, ...attributes }, text);

/** @param {number} value */
export const number = (value) => value.toLocaleString("en");

/** @param {number} value @param {string} noun */
export const count = (value, noun, plural = `${noun}s`) => `${number(value)} ${value === 1 ? noun : plural}`;

/** @param {unknown} error */
export const messageOf = (error) => (error instanceof Error ? error.message : String(error));

/** @param {boolean} isStated */
export const origin = (isStated) => h("span", { class: isStated ? "tag" : "tag inferred" }, isStated ? "stated" : "inferred");

/**
 * What a view is given. `signal` ends with the view, and its `refreshers` are called when the data or the time changes.
 * @typedef {{signal: AbortSignal, refreshers: ((cause: "data" | "time") => void)[]}} View
 */

/**
 * A card that loads its content. It can be stopped and tried again, and it dims what is out of date.
 * @param {View} view @param {string} title @param {(signal: AbortSignal) => Promise<Child | Child[]>} load
 */
export function section(view, title, load, { follows = ["data", "time"], bare = false } = {}) {
  const content = h("div", { class: "content" });
  let work = new AbortController();
  const waiting = h("p", { class: "waiting" }, "Working… ", button("Stop", () => work.abort("stopped")));
  const card = h("section", { "aria-label": title, class: bare && "bare" }, !bare && h("h2", {}, title), waiting, content);
  async function reload() {
    work.abort();
    const own = (work = new AbortController());
    card.ariaBusy = "true";
    waiting.hidden = false;
    const shown = await load(AbortSignal.any([own.signal, view.signal])).catch((error) => {
      const message = own.signal.reason === "stopped" ? "Stopped." : messageOf(error);
      return [h("p", { class: "error", role: "alert" }, message), button("Try again", reload)];
    });
    if (own !== work) return;
    const hadFocus = card.contains(document.activeElement);
    fill(content, shown);
    card.ariaBusy = "false";
    waiting.hidden = true;
    if (hadFocus && !card.contains(document.activeElement)) Object.assign(card, { tabIndex: -1 }).focus({ preventScroll: true });
  }
  view.refreshers.push((cause) => follows.includes(cause) && reload());
  reload();
  return Object.assign(card, { reload });
}

/**
 * A list that says how much of the whole it has, and fetches more when asked.
 * @param {HTMLElement[]} first @param {number} total @param {(offset: number) => Promise<HTMLElement[]>} next
 */
export function paged(first, total, next, kind = "plain") {
  const list = h("ul", { class: kind }, first);
  const status = h("span", { class: "quiet" });
  const more = button("Show more", async () => {
    more.disabled = true;
    await next(list.children.length - 1).then(
      (items) => {
        foot.before(...items);
        update();
        items[0]?.querySelector("a")?.focus();
      },
      (error) => fill(status, h("span", { class: "error" }, messageOf(error))),
    );
    more.disabled = false;
  });
  const foot = list.appendChild(h("li", {}, more, " ", status));
  function update() {
    foot.hidden = list.children.length > total;
    fill(status, `${number(list.children.length - 1)} of ${number(total)}`);
  }
  update();
  return list;
}

/**
 * A paged list of what is already here. It starts with `first` of them, and shows `more` each time.
 * @template T
 * @param {T[]} all @param {(own: T, at: number) => HTMLElement} item
 */
export function folded(all, item, first = 10, more = 100) {
  const page = (/** @type {number} */ offset, /** @type {number} */ size) => all.slice(offset, offset + size).map((own, at) => item(own, offset + at));
  return paged(page(0, first), all.length, async (offset) => page(offset, more));
}
