import { post } from "./api.js";
import { button, fill, h } from "./dom.js";

const SHOWN_MS = 4000;

export const notices = h("div", { class: "notices", role: "status" });

let timer;

export const clearNotice = () => fill(notices);

/** A failure stays until it is dismissed. */
export function notify(message, hasFailed = false) {
  clearTimeout(timer);
  const dismiss = hasFailed && button("Dismiss", clearNotice, { class: "quiet" });
  fill(notices, h("div", { class: hasFailed ? "notice failed" : "notice" }, h("span", {}, message), dismiss));
  if (!hasFailed) timer = setTimeout(clearNotice, SHOWN_MS);
}

/** Makes a change that needs no form, and says how it went. */
export function change(name, body, success) {
  return post(name, body).then(
    () => notify(success),
    (error) => error.isSignedOut || notify(error.message, true),
  );
}
