// Requests to the server.

import { fill, find } from "./dom.js";

/** @typedef {Record<string, string | number | string[] | undefined>} Parameters */
/** @typedef {{signal?: AbortSignal, accept?: string, method?: "GET" | "POST"}} Options */

/** @type {Promise<boolean> | undefined} */
let signingIn;
let isDeclined = false;

/** Asks for a token, once for all the requests that wait for one. @param {string} reason */
function signIn(reason) {
  const dialog = /** @type {HTMLDialogElement} */ (find("#sign-in"));
  const input = /** @type {HTMLInputElement} */ (find("#sign-in input"));
  return (signingIn ??= new Promise((resolve) => {
    fill(find("#sign-in-reason"), reason);
    input.value = dialog.returnValue = "";
    find("#sign-in form").onsubmit = (event) => {
      event.preventDefault();
      sessionStorage.setItem("token", input.value.trim());
      dialog.close("given");
    };
    find("#sign-in [type=button]").onclick = () => dialog.close();
    dialog.onclose = () => {
      signingIn = undefined;
      resolve(dialog.returnValue === "given");
    };
    dialog.showModal();
  }));
}

/**
 * Fails with a sentence for the user, unless the answer is a success.
 * @param {string} path @param {Parameters} parameters @param {Options} options
 * @returns {Promise<Response>}
 */
export async function request(path, parameters = {}, options = {}) {
  const { signal, accept = "application/json", method = "POST" } = options;
  const pairs = Object.entries(parameters).flatMap(([name, all]) => [all ?? []].flat().map((value) => [name, String(value)]));
  const [form, token] = [new URLSearchParams(pairs), sessionStorage.getItem("token")];
  const headers = { accept, ...(token ? { authorization: `Bearer ${token.replace(/[^ -~]/g, "?")}` } : {}) };
  const sent = method === "GET" ? fetch(`${path}?${form}`, { headers, signal }) : fetch(path, { method, headers, signal, body: form });
  const response = await sent.catch(() => {
    throw new Error("The server cannot be reached. Is annolog still running?");
  });
  if (response.ok) return response;
  const reason = (await response.text().catch(() => "")).trim() || `The server answered ${response.status}.`;
  if (response.status === 401 && (path === "update" || !isDeclined)) {
    const what = path === "update" ? "An update needs the server's token for writing." : "This server needs a token for reading.";
    const isGiven = token !== sessionStorage.getItem("token") || (await signIn(token ? `That token is not right. ${what}` : what));
    if (isGiven) return request(path, parameters, options);
    isDeclined = path !== "update";
  }
  throw new Error(response.status === 401 ? `${reason}. Reload the page to give one.` : reason);
}

export const BROKE_OFF = "The answer broke off before its end. The server may have stopped, or run past its time limit.";

/**
 * @param {string} path @param {Parameters} parameters @param {AbortSignal} [signal]
 * @returns {Promise<any>}
 */
export const json = async (path, parameters = {}, signal) =>
  (await request(path, parameters, { signal, method: Object.keys(parameters).length ? "POST" : "GET" })).json().catch(() => {
    throw new Error(BROKE_OFF);
  });

/** What is likely a mistake in the request. @param {Response} response */
export const warningsOf = (response) =>
  [...(response.headers.get("warning") ?? "").matchAll(/"([^"]*)"/g)].map((found) => decodeURIComponent(found[1]));

/** The lines of an answer, some at a time. To leave the loop ends the request. @param {Response} response */
export async function* linesOf(response) {
  const reader = /** @type {ReadableStream} */ (response.body).pipeThrough(new TextDecoderStream()).getReader();
  try {
    for (let rest = ""; ; ) {
      const { done, value } = await reader.read().catch(() => {
        throw new Error(BROKE_OFF);
      });
      if (done && rest) yield [rest];
      if (done) return;
      const lines = (rest + value).split("\n");
      rest = lines.pop() ?? "";
      yield lines;
    }
  } finally {
    reader.cancel().catch(() => {});
  }
}
