import express from "express";
import { expect, it } from "vitest";
import { init } from "../../src/index.js";
import { memoryDirectory } from "../support/databases.js";
import { expressFramework, ok, serve } from "../support/server.js";
import { basic, KEY } from "../support/users.js";

const ID = "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11";
const PASSWORD = "plum kettle sunrise";

const start = (cansec, guard) =>
  serve(expressFramework("express5", express), (app) => app.use(cansec.validate, guard, ok));

it.each([
  [ID, ID.toUpperCase()],
  [ID.toUpperCase(), ID],
])("gives the user %s their roles and their state as %s too", async (stored, shown) => {
  const directory = await memoryDirectory();
  await directory.createAccount(stored, PASSWORD);
  const cansec = init({ directory, userFrom: () => ({ id: shown }) });
  const server = await start(cansec, cansec.restrictToRoles("admin"));
  await server.get("/").expect(403);
  await directory.assign(stored, "admin");
  await server.get("/").expect(200);
  await directory.disableAccount(stored);
  await server.get("/").expect(401);
});

it("takes an account's name with a space after it, by Basic too", async () => {
  const directory = await memoryDirectory();
  await directory.createAccount("bob", PASSWORD);
  const cansec = init({ sessionKey: KEY, directory });
  const server = await start(cansec, cansec.restrictToLoggedIn);
  const response = await server.get("/").set(basic("bob ", PASSWORD)).expect(200);
  expect(response.get("X-CS-Auth").split(" ")[2]).toBe("bob");
});
