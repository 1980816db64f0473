import { dictionary } from "@zxcvbn-ts/language-common";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { instanceOf } from "../../src/accounts/instance.js";
import { addSecrets } from "../../src/directory/accounts/secrets.js";
import { passwordFault } from "../../src/passwords/policy.js";
import { hashPassword } from "../../src/passwords.js";
import { advanceClock, basic, captureWarnings } from "../support/users.js";
import { visitorOf } from "./pages/support.js";
import { ANN, BOB, OTHER, PASSWORD, refusedAs, serveAccounts } from "./support.js";

const from = (address) => ({ "x-from": address });
const BY_HEADER = { clientAddress: (req) => req.get("x-from") };

describe("registration", () => {
  it("is off unless asked for", async () => {
    const { post } = await serveAccounts({ accountsOptions: { register: undefined } });
    await post("register", { email: BOB, password: PASSWORD }).expect(404);
  });

  it("makes no account before the link is used, and gives it the server's roles alone", async () => {
    const { post, mail, directory, server } = await serveAccounts({
      accountsOptions: { register: { roles: "member" } },
    });
    await post("register", {
      email: " Bob@Example.COM ",
      password: PASSWORD,
      roles: ["admin"],
      id: ANN,
    }).expect(202);
    await post("login", { email: BOB, password: PASSWORD }).expect(401);
    const { token } = await mail("verify-email", BOB);
    const verified = await post("verify-email", { token, password: PASSWORD, roles: ["admin"] }).expect(
      200,
      {},
    );
    expect(verified.headers["x-cs-auth"]).toBeUndefined();
    await post("verify-email", { token }).expect(400).expect(refusedAs("invalid-link"));
    const [{ id, roles }] = (await directory.listUsers({ role: "member" })).items;
    expect(roles).toEqual(["member"]);
    await server.get("/me").set(basic("BOB@example.com", PASSWORD)).expect(200, { id, roles });
  });

  it("lifts a lockout that the address had before its account", async () => {
    const { post, signUp, logIn } = await serveAccounts({ options: { throttle: { attempts: 1 } } });
    await post("login", { email: BOB, password: PASSWORD }).expect(401);
    await signUp();
    await logIn(BOB);
  });

  it("does not hand out the roles that stand under the address's name", async () => {
    const { directory, signUp, logIn, status } = await serveAccounts();
    await directory.assign(BOB, "staff");
    await signUp();
    expect(await status((await logIn(BOB)).token, "/staff")).toBe(403);
  });

  it("answers alike for an address that has an account, and tells only its owner", async () => {
    const { post, mail, logIn } = await serveAccounts();
    const answers = [
      await post("register", { email: ANN, password: OTHER }),
      await post("register", { email: BOB, password: OTHER }),
    ];
    expect(answers.map(({ status, text }) => [status, text])).toEqual([
      [202, "{}"],
      [202, "{}"],
    ]);
    const [taken, free] = answers.map(({ headers }) => headers["set-cookie"][0].replace(/=[\w-]{43};/, ""));
    expect(taken).toBe(free);
    expect((await mail("already-registered")).token).toBeUndefined();
    await logIn();
  });
});

describe("registering someone else's address", () => {
  /** All requests come from one address, as they do behind a proxy. */
  async function contested(order) {
    const app = await serveAccounts();
    const browsers = { owner: visitorOf(app.server), stranger: visitorOf(app.server) };
    const send = (who, name, body) =>
      browsers[who].post(`api/${name}`).type("json").send(JSON.stringify(body));
    const register = (who, password = who === "owner" ? PASSWORD : OTHER) =>
      send(who, "register", { email: BOB, password }).expect(202);
    const tokens = {};
    for (const who of order) {
      await register(who);
      tokens[who] = (await app.mail("verify-email", BOB)).token;
    }
    const verify = (token, more) => send("owner", "verify-email", { token, ...more });
    return { ...app, browsers, tokens, register, verify };
  }

  it.each([
    ["owner", ["stranger", "owner"]],
    ["stranger", ["stranger", "owner"]],
    ["owner", ["owner", "stranger"]],
    ["stranger", ["owner", "stranger"]],
  ])("gains nothing when the owner opens the %s's link, of %j", async (whose, order) => {
    const { verify, tokens, post, logIn } = await contested(order);
    await verify(tokens[whose]).expect(200);
    for (const token of Object.values(tokens))
      await verify(token).expect(400).expect(refusedAs("invalid-link"));
    await logIn(BOB);
    await post("login", { email: BOB, password: OTHER }).expect(401);
  });

  it("gains nothing when the owner opens a link that they never asked for", async () => {
    const { verify, tokens, post, logIn } = await contested(["stranger"]);
    await verify(tokens.stranger).expect(400).expect(refusedAs("password-required"));
    await verify(tokens.stranger, { password: PASSWORD }).expect(200);
    await logIn(BOB);
    await post("login", { email: BOB, password: OTHER }).expect(401);
  });

  it("gains nothing on the page either, which asks for a password", async () => {
    const { browsers, tokens, logIn } = await contested(["stranger"]);
    const { get, submit } = browsers.owner;
    const asked = await submit(await get(`verify-email?token=${tokens.stranger}`)).expect(
      200,
      /Choose your password/,
    );
    await submit(asked, { password: PASSWORD }).expect(303);
    await logIn(BOB);
  });

  it("gains nothing by using up the address's mail first", async () => {
    const { verify, tokens, register } = await contested(Array(5).fill("stranger"));
    await register("owner");
    await verify(tokens.stranger).expect(400).expect(refusedAs("password-required"));
  });

  it("gains nothing by a cookie that a sibling subdomain can set", async () => {
    const { verify, tokens, browsers, register } = await contested(["stranger"]);
    browsers.owner.cookies.set("cansec-register", browsers.stranger.cookies.get("__Host-cansec-register"));
    await verify(tokens.stranger).expect(400).expect(refusedAs("password-required"));
    expect((await register("stranger")).headers["set-cookie"]).toEqual([
      expect.stringMatching(
        /^__Host-cansec-register=[\w-]{43}; Max-Age=86400; Path=\/; HttpOnly; Secure; SameSite=Lax$/,
      ),
    ]);
  });

  it("gains nothing when the owner claims it by a reset", async () => {
    const { resetToken, post, logIn, verify, tokens } = await contested(["stranger"]);
    await post("reset", { token: await resetToken(BOB), password: PASSWORD }).expect(200);
    await verify(tokens.stranger).expect(400).expect(refusedAs("invalid-link"));
    await logIn(BOB);
  });

  it("is not assumed of someone who asks twice, whose last password counts", async () => {
    const { verify, tokens, register, mail, logIn } = await contested(["owner"]);
    await register("owner", "a corrected password");
    await mail("verify-email", BOB);
    await verify(tokens.owner).expect(200);
    await logIn(BOB, "a corrected password");
  });

  it("gains nothing by a link that 1.1.0 stored, which still opens", async () => {
    const { cansec, verify, logIn } = await contested(["owner"]);
    const [{ db, hash }, owner] = [instanceOf(cansec), "cat@example.com"];
    const details = { passwordHash: await hashPassword(OTHER), network: "a digest" };
    const link = { hash: hash("old"), purpose: "register", owner, expires: Date.now() + 60_000, details };
    await db.write("owner", (transaction) => addSecrets(transaction, [link]));
    await verify("old").expect(400).expect(refusedAs("password-required"));
    await verify("old", { password: PASSWORD }).expect(200);
    await logIn(owner);
  });
});

describe("a new password", () => {
  it.each([
    ["seven c", "password-too-short"],
    ["🔑🔑🔑🔑", "password-too-short"],
    ["x".repeat(257), "password-too-long"],
    ["Password123", "password-common"],
    [BOB, "password-common"],
    ["half a \ud83d pair", "password-malformed"],
    ["all about acme", "password-refused"],
  ])("%j is refused as %s", async (password, code) => {
    const refusePassword = async (text) => text.includes("acme") && "Do not name the company.";
    const { post, mails } = await serveAccounts({ accountsOptions: { refusePassword } });
    await post("register", { email: BOB, password }).expect(400).expect(refusedAs(code));
    expect(mails).toEqual([]);
  });

  it.each([
    ["128 characters of four bytes", `${"𝒜".repeat(127)}x`, `${"𝒜".repeat(127)}y`],
    ["one that starts with 72 bytes", `${"ab".repeat(36)}x`, "ab".repeat(36)],
    ["a NUL", "abcd\0abcd", "abcd"],
    ["a final space", "plum kettle ", "plum kettle"],
  ])("counts every character of %s", async (_name, password, near) => {
    const { signUp, logIn, post, server } = await serveAccounts();
    await signUp(BOB, password);
    await logIn(BOB, password);
    await server.get("/me").set(basic(BOB, password)).expect(200);
    await post("login", { email: BOB, password: near }).expect(401);
  });

  it("is checked against more than 3,000 common ones that are long enough", async () => {
    const common = dictionary["passwords-common"].filter(({ length }) => length >= 8).slice(0, 3001);
    const faults = await Promise.all(common.map(passwordFault));
    expect(faults.filter((fault) => fault === "password-common")).toHaveLength(3001);
  });

  it("may be typed composed or decomposed, however long it is", async () => {
    const { signUp, logIn } = await serveAccounts();
    await signUp(BOB, "é".repeat(100).normalize("NFD"));
    await logIn(BOB, "é".repeat(100));
  });

  it("is held to the policy in the directory's own calls", async () => {
    const { directory, logIn } = await serveAccounts();
    await expect(directory.createAccount("bob", "pw")).rejects.toThrow("too short");
    await expect(directory.setPassword(ANN, "iloveyou")).rejects.toThrow("too common");
    await directory.setPassword(ANN, "long ".repeat(30));
    await logIn(ANN, "long ".repeat(30));
  });
});

describe("mail", () => {
  it("is not waited for, and a failure loses nothing and shows no token", async () => {
    const warnings = captureWarnings();
    const tokens = [];
    let deliver = () => {};
    const send = ({ token }) => tokens.push(token) && deliver(token);
    const { post, logIn } = await serveAccounts({ accountsOptions: { send } });
    const ask = async () => {
      const { length } = tokens;
      await post("forgot", { email: ANN }).expect(202, {});
      await vi.waitFor(() => expect(tokens).toHaveLength(length + 1), { timeout: 10_000 });
    };
    await ask();
    deliver = (token) => Promise.reject(new Error(`cannot send ${token}`));
    for (let failures = 0; failures < 6; failures++) await ask();
    const untilTheEnd = new Promise((resolve) => onTestFinished(() => resolve(undefined)));
    deliver = () => untilTheEnd;
    await ask();
    expect(warnings).toEqual([expect.stringContaining("cannot send [token]")]);
    await logIn();
    await post("reset", { token: tokens[0], password: OTHER }).expect(200);
  });

  it("with a reset link cannot be crowded out by a stranger's registrations", async () => {
    const { post, mail, resetToken } = await serveAccounts();
    for (let count = 0; count < 5; count++) {
      await post("register", { email: ANN, password: OTHER }).expect(202);
      await mail("already-registered");
    }
    await post("reset", { token: await resetToken(), password: OTHER }).expect(200);
  });

  it("is limited for one address, with no sign of that, and for one network", async () => {
    const { post, mails } = await serveAccounts({ options: BY_HEADER });
    const ask = (email, address) => post("forgot", { email }).set(from(address));
    await Promise.all(
      Array.from({ length: 12 }, (_, at) =>
        ask(at % 2 ? ANN : ANN.toUpperCase(), `198.51.100.${at}`).expect(202, {}),
      ),
    );
    await vi.waitFor(() => expect(mails).toHaveLength(5));
    await Promise.all(
      Array.from({ length: 100 }, (_, at) => ask(`u${at}@example.com`, "203.0.113.6").expect(202)),
    );
    await ask(BOB, "203.0.113.6").expect(429).expect("Retry-After", /\d+/);
    expect(mails).toHaveLength(5);
    advanceClock(3601);
    await ask(ANN, "203.0.113.6").expect(202);
    await vi.waitFor(() => expect(mails).toHaveLength(6));
  });

  it("goes on for everyone behind a proxy that does not tell its clients apart", async () => {
    const { post, resetToken } = await serveAccounts();
    await Promise.all(
      Array.from({ length: 101 }, (_, at) => post("forgot", { email: `u${at}@example.com` }).expect(202)),
    );
    await resetToken();
  });

  it("is limited for one client of an untrusted proxy, and a forged header buys no more mails to one address", async () => {
    const { post, mails } = await serveAccounts();
    const ask = (email, client) => post("forgot", { email }).set("X-Forwarded-For", client);
    await Promise.all(
      Array.from({ length: 100 }, (_, at) => ask(`u${at}@example.com`, "203.0.113.6").expect(202)),
    );
    await ask(ANN, "203.0.113.6").expect(429);
    for (let at = 0; at < 8; at++) await ask(ANN, `198.51.100.${at}`).expect(202);
    await vi.waitFor(() => expect(mails).toHaveLength(5));
  });
});
