import { spawn } from "node:child_process";
import supertest from "supertest";
import { it, onTestFinished } from "vitest";
import { basic, bearer, tokenOf } from "./support/users.js";

async function start(file) {
  const child = spawn(process.execPath, ["--no-deprecation", "--import", "tsx", file], {
    env: { ...process.env, PORT: "0" },
    stdio: ["ignore", "pipe", "inherit"],
  });
  onTestFinished(() => child.kill());
  for await (const output of child.stdout) return /http:\/\/127\.0\.0\.1:\d+/.exec(output)[0];
  throw new Error(`${file} ended before it listened`);
}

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
});

it("runs the restify example", async () => {
  const client = supertest(await start("example/restify.ts"));
  await client.get("/slips/2").set(as("bob")).expect(200, /5200/);
  await client.get("/slips/1").set(as("bob")).expect(403);
  await client.get("/staff/nobody").set(as("alice")).expect(404);
  await client.get("/staff/bob").expect(401);
});
