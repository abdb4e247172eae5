/** Talking to `videoscan review`. */

import { capitalised } from "./format.js";

// The key leaves the address, so that no bookmark holds it. door.html puts it back on a reload.
// Unlike a cookie, what is stored here is for this port alone.
let key = new URLSearchParams(location.search).get("key");
try {
  localStorage.setItem("title", document.title);
  localStorage.setItem("key", key);
  history.replaceState(null, "", `/${location.hash}`);
} catch {
  // The browser stores nothing, so a reload will ask for the printed address.
}

// A server that is started again has a new key, without which unsaved marks would be lost.
addEventListener("storage", ({ key: name, newValue }) => {
  if (name !== "key" || !newValue || localStorage.getItem("title") !== document.title) return;
  key = newValue;
  dispatchEvent(new Event("outdated"));
});

const STARTED_AGAIN =
  "videoscan review has been started again. Open its new address in another tab, and this one carries on.";

export const address = (path, more) => `/${path}?${new URLSearchParams({ key, ...more })}`;

/** Its errors have the server's words, and a `status` unless the server could not be reached. */
export async function request(path, options, more) {
  const response = await fetch(address(path, more), options).catch((error) => {
    if (error.name === "AbortError") throw error;
    throw new Error("videoscan review does not answer. If it has stopped, its terminal says why.");
  });
  if (response.ok) return response;
  const { status } = response;
  if (status === 412) dispatchEvent(new Event("outdated"));
  const words = status === 403 ? STARTED_AGAIN : capitalised(await response.text());
  throw Object.assign(new Error(words), { status });
}

export const get = async (path, more, options) => (await request(path, options, more)).json();

export async function post(path, values, options, more) {
  const headers = { "Content-Type": "application/json" };
  const body = JSON.stringify(values);
  return (await request(path, { method: "POST", headers, body, ...options }, more)).json();
}

/** The same, about one recording as it was when the page learnt of it. */
export function about({ number, stamp }) {
  return {
    address: (path, more) => address(`${number}/${path}`, { stamp, ...more }),
    request: (path, more, options) => request(`${number}/${path}`, options, { stamp, ...more }),
    get: (path, more, options) => get(`${number}/${path}`, { stamp, ...more }, options),
    post: (path, values) => post(`${number}/${path}`, values, {}, { stamp }),
  };
}

/** Each call gives a new signal, and aborts the one before. */
export function latestOnly() {
  let controller;
  return () => {
    controller?.abort();
    controller = new AbortController();
    return controller.signal;
  };
}
