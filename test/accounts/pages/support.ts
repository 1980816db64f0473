import { expect } from "vitest";
import { ANN, PASSWORD, serveAccounts } from "../support.js";

const decode = (text) => text.replace(/&#(\d+);/g, (_, code) => String.fromCharCode(code));

export const hiddenIn = ({ text }) =>
  Object.fromEntries(
    [...text.matchAll(/type="hidden" name="(\w+)" value="([^"]*)"/g)].map(([, name, value]) => [
      name,
      decode(value),
    ]),
  );

export const errorIn = ({ text }) => decode(/role="alert"[^>]*>([^<]*)/.exec(text)?.[1] ?? "");
export const inputIn = ({ text }, name) => new RegExp(`<input id="${name}"[^>]*>`).exec(text)?.[0];
export const secretIn = ({ text }) => /<code class="secret"[^>]*>([^<]+)/.exec(text)[1].replaceAll(" ", "");
export const REMEMBER = "cansec-remember";

/** A browser with no scripts, whose cookies a test can read and drop. */
export function visitorOf(server, headers = {}) {
  const cookies = new Map();
  function keep({ headers: { "set-cookie": lines = [] } }) {
    for (const line of lines) {
      const [, name, value] = /^([^=]+)=([^;]*)/.exec(line);
      if (value) cookies.set(name, value);
      else cookies.delete(name);
    }
  }
  const send = (method, path) =>
    server[method](path.startsWith("/") ? path : `/account/${path}`)
      .set({ ...headers, Cookie: [...cookies].map((pair) => pair.join("=")).join("; ") })
      .on("response", keep);
  const post = (path, fields = {}) =>
    send("post", path)
      .type("form")
      .send(String(new URLSearchParams(fields)));
  return {
    cookies,
    post,
    get: (path) => send("get", path),
    logIn: (more = {}) => post("login", { email: ANN, password: PASSWORD, ...more }),
    /** Sends a page's first form, with its hidden fields. */
    submit: (page, fields = {}) =>
      post(decode(/<form method="post" action="([^"]+)"/.exec(page.text)[1]), {
        ...hiddenIn(page),
        ...fields,
      }),
    /** What happens to a login's own cookie when the browser is closed. */
    lapse() {
      for (const name of cookies.keys())
        if (name !== REMEMBER && !name.endsWith("cansec-device")) cookies.delete(name);
    },
  };
}

/** The login is kept in a token cookie, unless the setup has a session. */
export async function servePages({ options = {}, pages = undefined, ...setup } = {}) {
  const site = await serveAccounts({
    accountsOptions: { pages },
    ...setup,
    options: { tokenCookie: !setup.session, ...options },
  });
  return {
    ...site,
    visitor: visitorOf(site.server),
    another: (headers = {}) => visitorOf(site.server, headers),
  };
}

export const to = (location) => (response) =>
  expect([response.status, response.headers.location]).toEqual([303, location]);
export const pathOfLink = ({ url }) => url.slice(new URL(url).origin.length);
