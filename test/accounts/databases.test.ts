import { describe, expect, it, vi } from "vitest";
import { directoryInternalsOf } from "../../src/directory/internals.js";
import { LAYOUTS } from "../../src/directory/storage/records.js";
import { fixture, restored } from "../directory/schema.js";
import { byHand } from "../directory/support.js";
import { DATABASES, memoryDirectory } from "../support/databases.js";
import { journey } from "./journey.js";
import { ANN, codeOf, OTHER, PASSWORD, serveAccounts } from "./support.js";

const successes = async (requests) =>
  (await Promise.all(requests)).filter(({ status }) => status === 200).length;

for (const { name, dialect = name, skip, create } of DATABASES) {
  describe.skipIf(skip)(`accounts on ${name}`, () => {
    it("have every flow, and pass through an export whole", async () => {
      const app = await serveAccounts({ directory: await create().open() });
      await journey(app);
      const [data, copy] = [await app.directory.export(), await memoryDirectory()];
      await copy.import(JSON.parse(JSON.stringify(data)));
      expect({ ...(await copy.export()), audit: data.audit }).toEqual(data);
      const [{ user }] = data.addresses;
      expect(data).toMatchObject({
        addresses: [{ address: "robert@example.org" }],
        secondFactors: [{ user }],
      });
      expect((await app.directory.listUsers({ search: "ROBERT@" })).items).toMatchObject([{ id: user }]);
      const { items } = await app.directory.listAudit({
        logins: true,
        user,
        from: new Date(Date.now() - 600_000),
      });
      expect(items.map(({ action }) => action)).toEqual(
        expect.arrayContaining(["register", "login", "endLogin", "resetPassword"]),
      );
    });

    it("admit on a second server at once the login that follows the removal of a second factor", async () => {
      const place = create();
      const directory = await place.open();
      await directory.createAccount(ANN, PASSWORD);
      const [one, other] = [
        await serveAccounts({ directory }),
        await serveAccounts({ directory: await place.open() }),
      ];
      const { token } = await one.logIn();
      const { recoveryCodes } = await one.addTotp(token);
      expect(await other.status(token)).toBe(200);
      const body = { password: PASSWORD, code: recoveryCodes[0] };
      const next = await one.post("totp/remove", body, token).expect(200);
      expect(await other.status(next.body.token)).toBe(200);
    });

    it("have their address, in any case, after the migration from 1.0.0", async () => {
      const place = await restored(create(), dialect, 1);
      await byHand(
        place,
        "update cansec_accounts set user_id = 'Ann@Example.com' where user_id = 'ann'",
        ({ accounts }) => accounts.updateOne({ user_id: "ann" }, { $set: { user_id: "Ann@Example.com" } }),
      );
      const { logIn, resetToken, get } = await serveAccounts({ directory: await place.open() });
      expect((await get("me", (await logIn(ANN, "fixture")).token)).body).toMatchObject({
        id: "Ann@Example.com",
        email: ANN,
      });
      await resetToken(ANN);
    });

    it("open with the secrets that version 2 handed out", async () => {
      const { sessionKey, at, email, password, seed, recoveryCode, key, refreshToken, resetToken } =
        JSON.parse(fixture(2, "secrets.json"));
      vi.useFakeTimers({ toFake: ["Date"], now: Date.parse(at) + 120_000 });
      const directory = await (await restored(create(), dialect, 2)).open();
      const { logIn, post, status } = await serveAccounts({ directory, options: { sessionKey } });
      expect(await status(key)).toBe(200);
      await post("refresh", { refreshToken }).expect(200);
      for (const code of [codeOf(seed), recoveryCode])
        await post("login/code", { ...(await logIn(email, password)), code }).expect(200);
      await post("reset", { token: resetToken, password: OTHER }).expect(200);
    });

    it("spend each secret once when two servers race, and store none of them", async () => {
      const [place, mails] = [create(), []];
      const [one, two] = [
        await serveAccounts({ directory: await place.open(), mails }),
        await serveAccounts({ directory: await place.open(), mails }),
      ];
      const race = (route, bodyOf) => [one, two, one, two].map((app, at) => app.post(route, bodyOf(at)));
      await one.post("register", { email: ANN, password: OTHER });
      const { token: link } = await one.mail("verify-email");
      expect(await successes(race("verify-email", () => ({ token: link, password: OTHER })))).toBe(1);
      const resetLink = await one.resetToken();
      expect(await successes(race("reset", () => ({ token: resetLink, password: PASSWORD })))).toBe(1);

      const { token, refreshToken } = await one.logIn(ANN, PASSWORD, { remember: true });
      const refreshed = await Promise.all(race("refresh", () => ({ refreshToken })));
      expect([...new Set(refreshed.map(({ body }) => body.refreshToken))]).toEqual([
        expect.stringMatching(/1$/),
      ]);
      const [{ key }, { secret, recoveryCodes }] = [await one.newKey(token), await one.addTotp(token)];
      for (const code of [codeOf(secret, 1), recoveryCodes[0]]) {
        const logins = await Promise.all([two, two, one, one].map((app) => app.logIn()));
        expect(await successes(race("login/code", (at) => ({ ...logins[at], code })))).toBe(1);
      }
      const { challenge } = await two.logIn();
      const unused = await one.resetToken();
      const db = directoryInternalsOf(one.directory).accounts.reader();
      const stored = JSON.stringify(await Promise.all(Object.keys(LAYOUTS).map((kind) => db.find(kind))));
      const secrets = [
        key.slice(-20),
        secret,
        challenge,
        unused,
        refreshToken.slice(40, 70),
        recoveryCodes[5],
        PASSWORD,
      ];
      expect(secrets.filter((text) => stored.includes(text))).toEqual([]);
      expect(await successes(race("login/code", (at) => ({ challenge, code: recoveryCodes[at + 1] })))).toBe(
        1,
      );
    });
  });
}
