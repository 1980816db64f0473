import { describe, expect, it } from "vitest";
import { MEMORY } from "../../src/core/directory.js";
import { directoryInternalsOf } from "../../src/directory/internals.js";
import { DATABASES } from "../support/databases.js";
import { appOn, codeOf } from "./support.js";

const [IT, MOVED] = ["it@example.com", "x@example.com"];

for (const { name, skip, create } of DATABASES) {
  describe.skipIf(skip)(`an address on ${name}`, () => {
    it("names whoever has it now, while the id that it once was stays good in tokens", async () => {
      const directory = await create().open();
      const { write } = directoryInternalsOf(directory).accounts;
      await directory.createAccount(IT, "password of x", "staff");
      const site = await appOn(directory);
      const whoIs = async (...credentials) => {
        const { status, body } = await site.get("/me").auth(...credentials);
        return status === 200 ? body.id : status;
      };
      const { headers } = await site.get("/me").auth(IT, "password of x").expect(200);
      await write(IT, (db) => db.update("addresses", { user_id: IT }, { address: MOVED }));
      for (const typed of [IT, `${IT} `, IT.toUpperCase()])
        expect(await whoIs(typed, "password of x")).toBe(401);
      expect(await directory.findByEmail(IT)).toBeUndefined();

      await directory.createAccount("y", "password of y");
      await write("y", (db) => db.insert("addresses", [{ user_id: "y", address: IT }]));
      expect([
        await whoIs(IT, "password of y"),
        await whoIs(IT, "password of x"),
        await whoIs(MOVED, "password of x"),
        await whoIs(headers["x-cs-auth"].split(" ")[1], { type: "bearer" }),
      ]).toEqual(["y", 401, IT, IT]);
      expect(await directory.findByEmail(" X@Example.com ")).toEqual({
        id: IT,
        roles: ["staff"],
        account: "enabled",
      });
      expect(await directory[MEMORY].logins.userIdAt("IT@example.com")).toBe("y");
      for (const nobody of ["y", "", undefined, { $ne: "" }])
        expect(await directory.findByEmail(nobody)).toBeUndefined();
    });

    it("cannot become the id of a new account while another has it", async () => {
      const directory = await create().open();
      await directory.createAccount("y", "password of y");
      await directoryInternalsOf(directory).accounts.write("y", (db) =>
        db.insert("addresses", [{ user_id: "y", address: IT }]),
      );
      expect(await codeOf(directory.createAccount(IT, "a password"))).toBe("CANSEC_NAME_TAKEN");
    });
  });
}
