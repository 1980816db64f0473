import supertest from "supertest";
import { it } from "vitest";
import { runServer } from "./support/processes.js";
import { REDIS_URL } from "./support/services.js";
import { cookieOf } from "./support/site.js";
import { redisFor } from "./support/states.js";
import { basic, bearer, KEY, tokenOf } from "./support/users.js";

const start = async (file, env = {}) => (await runServer(file, { REDIS_URL: "", ...env })).url;
const as = (name) => basic(name, `${name}-password`);

it("runs the Express example from login to logout", async () => {
  const url = await start("example/express.ts");
  const [client, browser] = [supertest(url), supertest.agent(url)];
  const bob = { id: "bob", name: "Bob (engineer)", roles: [] };
  const token = tokenOf(
    await browser
      .get("/me")
      .set(as("bob"))
      .expect({ ...bob, by: "credentials" }),
  );
  await client
    .get("/me")
    .set(bearer(token))
    .expect({ ...bob, by: "token" });
  await browser.get("/me").expect({ ...bob, by: "session" });
  for (const path of ["/staff/bob", "/slips/2"]) await browser.get(path).expect(200);
  for (const path of ["/staff", "/staff/alice", "/slips", "/slips/1", "/slips/99"])
    await browser.get(path).expect(403);
  await client.get("/slips/1").set(as("carol")).expect(200, /6100/);
  await client.delete("/slips/1").set(as("carol")).expect(403);
  await browser.post("/logout").expect(200);
  await browser.get("/me").expect(401);
  await client.get("/me").set(bearer(token)).expect(401);
});

it.skipIf(!REDIS_URL)("runs two copies on Redis, from the login form to a logout everywhere", async () => {
  const env = { REDIS_URL, REDIS_PREFIX: (await redisFor("ioredis")).prefix, SESSION_KEY: KEY };
  const [one, other] = (await Promise.all([0, 1].map(() => start("example/express.ts", env)))).map((url) =>
    supertest(url),
  );
  await one.get("/login").expect(200, /<form/);
  const logIn = () =>
    one.post("/login").type("form").send({ username: "bob", password: "bob-password" }).expect(303);
  const [laptop, phone] = [cookieOf(await logIn()), bearer(tokenOf(await logIn()))];
  await other.post("/logout-everywhere").set(laptop).expect(200);
  for (const device of [laptop, phone]) await one.get("/me").set(device).expect(401);
});

it("runs the restify example", async () => {
  const client = supertest(await start("example/restify.ts"));
  await client.get("/slips/2").set(as("bob")).expect(200, /5200/);
  await client.get("/slips/1").set(as("bob")).expect(403);
  await client.get("/staff/nobody").set(as("alice")).expect(404);
  await client.get("/staff/bob").expect(401);
});
