import { describe, expect, it, vi } from "vitest";
import { HashThreads } from "../../src/passwords/hash-threads.js";
import { costOf } from "../../src/passwords/hashes.js";
import { DEFAULT_COST } from "../support/cheap-hashes.js";
import { DATABASES, memoryDirectory } from "../support/databases.js";
import { appOn, codeOf, soon } from "./support.js";

const PASSWORD = "correct horse";

async function logIn(site, password = PASSWORD) {
  const browser = site.browser();
  const { headers } = await browser.get("/me").auth("ann", password).expect(200);
  return { browser, token: headers["x-cs-auth"].split(" ")[1] };
}

const withToken = async (site, { token }) => (await site.get("/me").auth(token, { type: "bearer" })).status;

for (const { name, skip, create } of DATABASES) {
  describe.skipIf(skip)(`accounts on ${name}`, () => {
    it.each([
      ["a new password", ({ setPassword }) => setPassword("ann", PASSWORD)],
      [
        "a time disabled",
        ({ disableAccount, enableAccount }) => disableAccount("ann").then(() => enableAccount("ann")),
      ],
      [
        "a new account of that name",
        ({ removeUser, createAccount }) => removeUser("ann").then(() => createAccount("ann", PASSWORD)),
      ],
      ["an import", async (directory) => directory.import(await directory.export(), { replace: true })],
    ])("ends tokens and sessions on every server after %s", async (_what, change) => {
      const place = create();
      const [one, other] = [await place.open(), await place.open()];
      await one.createAccount("ann", PASSWORD);
      const [here, there] = [await appOn(one), await appOn(other)];
      const login = await logIn(here);
      expect([await withToken(there, login), (await login.browser.get("/me")).status]).toEqual([200, 200]);
      await change(one);
      expect([await withToken(here, login), (await login.browser.get("/me")).status]).toEqual([401, 401]);
      await soon(() => withToken(there, login), 401);
      expect(await withToken(here, await logIn(there))).toBe(200);
    });

    it("takes a login at once on a server that has not heard of the change", async () => {
      const place = create();
      const [one, other] = [await place.open(), await place.open()];
      const [here, there] = [await appOn(one), await appOn(other)];
      await other.rolesOf("ann");
      await one.createAccount("ann", PASSWORD);
      expect(await withToken(there, await logIn(here))).toBe(200);
      await one.setPassword("ann", "another password");
      await there.get("/me").auth("ann", PASSWORD).expect(401);
      expect(await withToken(there, await logIn(there, "another password"))).toBe(200);
      await one.setPassword("ann", "a third password");
      expect(await withToken(there, await logIn(here, "a third password"))).toBe(200);
    });
  });
}

describe("accounts", () => {
  it("refuses a wrong, an unknown and a disabled login alike, and after the same work", async () => {
    const directory = await memoryDirectory();
    for (const login of ["ann", "bob"]) await directory.createAccount(login, PASSWORD);
    await directory.disableAccount("bob");
    await directory.assign("cy", "staff");
    const site = await appOn(directory);
    const compare = vi.spyOn(HashThreads.prototype, "run");
    for (const [login, password] of [
      ["ann", "wrong"],
      ...["Ann", "bob", "cy", "a".repeat(300)].map((name) => [name, PASSWORD]),
    ]) {
      compare.mockClear();
      await site.get("/me").auth(login, password).expect(401).expect("X-CS-Auth", "error invalidpass");
      expect(compare.mock.calls.map(([, hash]) => costOf(hash))).toEqual([DEFAULT_COST]);
    }
  });

  it("gives users the app's own fields, and shows the hash nowhere", async () => {
    const directory = await memoryDirectory();
    await directory.createAccount("ann", "the first password", "staff");
    await directory.setPassword("ann", PASSWORD);
    const site = await appOn(directory, { fields: { id: "profile.key", roles: "profile.groups" } });
    const { browser, token } = await logIn(site);
    await browser.get("/me").expect(200, { profile: { key: "ann", groups: ["staff"] } });
    const claims = Buffer.from(token.split(".")[1], "base64url").toString();
    const shown = JSON.stringify([claims, await directory.listUsers(), await directory.listAudit()]);
    expect(shown).not.toMatch(/\$2b\$|first|horse/);
  });

  it("lets no role outlast its assignment on a user object", async () => {
    const directory = await memoryDirectory();
    await directory.createAccount("ann", PASSWORD, "staff");
    await directory.grant("staff", "read", "posts");
    const site = await appOn(directory, {}, (app, { validate, can }) =>
      app.get("/resign", validate, async (req, res) => {
        const before = can(req.user, "read", "posts");
        await directory.unassign("ann", "staff");
        res.json([before, can(req.user, "read", "posts"), req.user.roles]);
      }),
    );
    await site.get("/resign").auth("ann", PASSWORD).expect(200, [true, false, []]);
  });

  it("lets a new account inherit nothing, and replace nothing", async () => {
    const directory = await memoryDirectory();
    await directory.createAccount("ann", PASSWORD, "admin");
    expect(await codeOf(directory.createAccount("ann", "another password", "admin"))).toBe(
      "CANSEC_NAME_TAKEN",
    );
    await logIn(await appOn(directory));
    await directory.removeUser("ann");
    await directory.createAccount("ann", PASSWORD);
    expect(await directory.rolesOf("ann")).toEqual([]);
    await directory.assign("bob", "admin");
    expect(await codeOf(directory.createAccount("bob", PASSWORD))).toBe("CANSEC_NAME_TAKEN");
    expect(await directory.createAccount("bob", PASSWORD, "admin")).toBe(true);
  });

  it("refuses a bad password and a missing account", async () => {
    const directory = await memoryDirectory();
    for (const password of ["", undefined, "short", "iloveyou", "a".repeat(257)])
      expect(await codeOf(directory.createAccount("ann", password))).toBe("CANSEC_BAD_PASSWORD");
    expect(await codeOf(directory.setPassword("ann", PASSWORD))).toBe("CANSEC_NO_ACCOUNT");
    expect(await codeOf(directory.disableAccount("ann"))).toBe("CANSEC_NO_ACCOUNT");
  });

  it("is no login where the app has its own validate", async () => {
    const directory = await memoryDirectory();
    await directory.createAccount("ann", PASSWORD);
    const site = await appOn(directory, { validate: () => undefined });
    await site.get("/me").auth("ann", PASSWORD).expect(401);
  });
});
