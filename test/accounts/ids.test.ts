import { expect, it, vi } from "vitest";
import { admin } from "../../src/admin/index.js";
import { directoryInternalsOf } from "../../src/directory/internals.js";
import { bearer } from "../support/users.js";
import { ANN, BOB, OTHER, PASSWORD, serveAccounts } from "./support.js";

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/;
const routes = (app, cansec) => app.use("/admin", admin(cansec, { roles: "staff" }));

it("gives the next holder of an address another id", async () => {
  const { signUp, logIn, get, directory } = await serveAccounts();
  const register = async () => (await get("me", (await signUp().then(() => logIn(BOB))).token)).body.id;
  const first = await register();
  await directory.removeUser(first);
  const second = await register();
  expect([first, second]).toEqual([expect.stringMatching(UUID), expect.stringMatching(UUID)]);
  expect(second).not.toBe(first);
});

it("shows the address of an invited user in the console, beside a random id", async () => {
  const { logIn, server } = await serveAccounts({ routes });
  const headers = bearer((await logIn()).token);
  const read = async (name) => (await server.get(`/admin/api/${name}`).set(headers).expect(200)).body;
  const { user } = (await server.post("/admin/api/invite").set(headers).send({ email: BOB }).expect(200))
    .body;
  expect(user).toMatch(UUID);
  expect((await read("users")).items).toContainEqual(expect.objectContaining({ id: user, address: BOB }));
  expect((await read("audit")).addresses).toEqual({ [ANN]: ANN, [user]: BOB });
});

it("keeps an account that has moved apart from the next holder of its id", async () => {
  const { logIn, post, get, mail, signUp, server, cansec } = await serveAccounts({ routes });
  const [{ token }, email] = [await logIn(), "anna@example.org"];
  await post("email", { password: PASSWORD, email }, token).expect(202);
  await post("email/confirm", { token: (await mail("change-email", email)).token }, token).expect(200);
  await expect(cansec.issueToken(ANN)).rejects.toThrow("has left");
  await signUp(ANN, OTHER);
  const { id } = (await get("me", (await logIn(ANN, OTHER)).token)).body;
  expect(id).toMatch(UUID);
  const find = (name) => server.get("/admin/api/findUser").query({ name }).set(bearer(token));
  await find(ANN).expect(200, { id });
  await find(email).expect(200, { id: ANN });
  await expect(cansec.issueToken(ANN)).rejects.toThrow("an address that its account has left");
  const idBy = async (name) => (await get("me", (await cansec.issueToken(name)).token)).body.id;
  expect([await idBy(email), await idBy(id), await idBy({ id: ANN })]).toEqual([ANN, id, ANN]);
  await post("devices/end-others", { password: OTHER }, token).expect(403);
  await post("devices/end-others", { password: PASSWORD }, token).expect(200);
});

it("reads the account once for a login, and as much for an address that has none", async () => {
  const { signUp, logIn, post, directory } = await serveAccounts();
  await signUp();
  await logIn(BOB);
  const find = vi.spyOn(Object.getPrototypeOf(directoryInternalsOf(directory).accounts.reader()), "find");
  const read = () =>
    find.mock.calls
      .splice(0)
      .map(([kind]) => kind)
      .filter((kind) => /^(accounts|addresses)$/.test(kind));
  await directory.listAudit({ logins: true });
  read();
  await logIn(BOB);
  expect(read()).toEqual(["addresses", "addresses", "accounts"]);
  await post("login", { email: "nobody@example.com", password: PASSWORD }).expect(401);
  expect(read()).toEqual(["addresses", "addresses", "accounts"]);
});

it("lifts no lockout of an address's next holder by a reset of the account that has left it", async () => {
  const site = await serveAccounts({ options: { throttle: { attempts: 1 } } });
  const { logIn, post, mail, signUp, resetToken } = site;
  const [{ token }, email] = [await logIn(), "anna@example.org"];
  await post("login", { email, password: "before it was hers" }).expect(401);
  await post("email", { password: PASSWORD, email }, token).expect(202);
  await post("email/confirm", { token: (await mail("change-email", email)).token }, token).expect(200);
  await logIn(email);
  await signUp(ANN, OTHER);
  await post("login", { email: ANN, password: "wrong" }).expect(401);
  await post("reset", { token: await resetToken(email), password: "amber violin meadow" }).expect(200);
  await post("login", { email: ANN, password: OTHER }).expect(429);
});
