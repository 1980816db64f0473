import type { Fields } from "../../support/fields.js";
import { cookie } from "../../support/packages.cjs";
import { step } from "./gate.js";

/** Express writes an object as "j:" and its JSON, and some clients put a value in quotes. */
function cookieValue(written = ""): unknown {
  const text = written.replace(/^"(.*)"$/, "$1");
  try {
    return text.startsWith("j:") ? JSON.parse(text.slice(2)) : text;
  } catch {
    return text;
  }
}

/** Apps rely on the originals for `req.cookies`. Of two cookies with one name, the first counts. */
export const parseCookies = step("cookieParser", (req) => {
  if (req.cookies) return true;
  const cookies: Fields = Object.create(null);
  for (const [name, text] of Object.entries(cookie().parse(req.headers?.cookie ?? "")))
    cookies[name] = cookieValue(text);
  req.cookies = cookies;
  return true;
});
