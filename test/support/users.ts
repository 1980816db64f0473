import { afterAll, vi } from "vitest";
import { init as initForNode } from "../../src/index.js";

let entry = initForNode;

/** Sets the framework for one test file. */
export function useEntry(frameworkInit = initForNode) {
  entry = frameworkInit;
  afterAll(() => {
    entry = initForNode;
  });
}

export const init = (options) => entry(options);

// A secret that starts with "0" could be DER, and ruling that out would cost each init() a millisecond or two.
export const KEY = "fedcba9876543210fedcba9876543210";

export const USERS = {
  ann: { id: "1", name: "ann", roles: ["admin"] },
  bob: { id: "2", name: "bob", roles: [] },
  cat: { id: "3", name: "cat", roles: ["super"] },
};

/** Every user's password is "pw". */
export function validateAmong(users) {
  return (login, password, callback) => {
    const user = Object.hasOwn(users, login) && users[login];
    setImmediate(() =>
      user && (password === undefined || password === "pw") ? callback(true, user) : callback(false),
    );
  };
}

export function instance(options = {}, users = USERS) {
  return init({ sessionKey: KEY, validate: validateAmong(users), ...options });
}

export const basic = (login, password = "pw") => ({
  Authorization: `Basic ${Buffer.from(`${login}:${password}`).toString("base64")}`,
});
export const bearer = (token) => ({ Authorization: `Bearer ${token}` });
export const tokenOf = (response) => response.headers["x-cs-auth"].split(" ")[1];
export const claimsOf = (token) => JSON.parse(Buffer.from(token.split(".")[1], "base64url").toString());
export const now = () => Math.floor(Date.now() / 1000);

/** The warnings from here to the end of the test. */
export function captureWarnings() {
  const warnings = [];
  vi.spyOn(process, "emitWarning").mockImplementation((message) => void warnings.push(message));
  return warnings;
}

/** Moves the clock on, and leaves timers alone. */
export function advanceClock(seconds) {
  const later = Date.now() + seconds * 1000;
  vi.useFakeTimers({ toFake: ["Date"], now: later });
}
