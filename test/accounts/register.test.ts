import { dictionary } from "@zxcvbn-ts/language-common";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { directoryInternalsOf } from "../../src/directory/internals.js";
import { passwordFault } from "../../src/passwords/policy.js";
import { parseAddress } from "../../src/support/address.js";
import { advanceClock, basic, captureWarnings } from "../support/users.js";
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
    const verified = await post("verify-email", { token, roles: ["admin"] }).expect(200, {});
    expect(verified.headers["x-cs-auth"]).toBeUndefined();
    await post("verify-email", { token }).expect(400).expect(refusedAs("invalid-link"));
    expect(await directory.rolesOf(BOB)).toEqual(["member"]);
    await server
      .get("/me")
      .set(basic("BOB@example.com", PASSWORD))
      .expect(200, { id: BOB, roles: ["member"] });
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
    expect((await mail("already-registered")).token).toBeUndefined();
    await logIn();
  });
});

describe("registering someone else's address", () => {
  async function contested(order) {
    const app = await serveAccounts({ options: BY_HEADER });
    const tokens = {};
    for (const who of order) {
      const [password, address] = who === "owner" ? [PASSWORD, "10.0.0.1"] : [OTHER, "10.6.6.6"];
      await app.post("register", { email: BOB, password }).set(from(address)).expect(202);
      tokens[who] = (await app.mail("verify-email", BOB)).token;
    }
    return {
      ...app,
      tokens,
      verify: (token, more) => app.post("verify-email", { token, ...more }).set(from("10.0.0.1")),
    };
  }

  it("gains nothing when the owner uses their own link", async () => {
    const { verify, tokens, post, logIn } = await contested(["stranger", "owner"]);
    await verify(tokens.owner).expect(200);
    await verify(tokens.stranger).expect(400).expect(refusedAs("invalid-link"));
    await logIn(BOB);
    await post("login", { email: BOB, password: OTHER }).expect(401);
  });

  it.each([
    ["stranger", "owner"],
    ["owner", "stranger"],
  ])("gains nothing when the owner opens the stranger's link (%s first)", async (...order) => {
    const { verify, tokens, post, logIn } = await contested(order);
    await verify(tokens.stranger).expect(400).expect(refusedAs("password-required"));
    await verify(tokens.stranger, { password: PASSWORD }).expect(200);
    await logIn(BOB);
    await post("login", { email: BOB, password: OTHER }).expect(401);
  });

  it("gains nothing by using up the address's mail first", async () => {
    const { verify, tokens, post, directory } = await contested(Array(5).fill("stranger"));
    await post("register", { email: BOB, password: PASSWORD }).set(from("10.0.0.1")).expect(202);
    const stored = () => directoryInternalsOf(directory).accounts.reader().find("secrets");
    await vi.waitFor(async () => expect(JSON.stringify(await stored())).not.toContain("passwordHash"), {
      timeout: 10_000,
    });
    await verify(tokens.stranger).expect(400).expect(refusedAs("password-required"));
  });

  it("gains nothing when the owner claims it by a reset", async () => {
    const { resetToken, post, logIn, verify, tokens } = await contested(["stranger"]);
    await post("reset", { token: await resetToken(BOB), password: PASSWORD }).expect(200);
    await verify(tokens.stranger).expect(400);
    await logIn(BOB);
  });

  it("is not assumed of someone who asks twice", async () => {
    const { verify, tokens, post, mail } = await contested(["owner"]);
    await post("register", { email: BOB, password: PASSWORD }).set(from("10.0.0.1")).expect(202);
    await mail("verify-email", BOB);
    await verify(tokens.owner).expect(200);
  });

  it("gains nothing when the owner opens a link that they never asked for", async () => {
    const { verify, tokens, post } = await contested(["stranger"]);
    await verify(tokens.stranger).expect(400).expect(refusedAs("password-required"));
    await post("login", { email: BOB, password: OTHER }).expect(401);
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

  it("is held to the policy in the directory's own calls only under strict", async () => {
    const { directory } = await serveAccounts();
    expect(await directory.createAccount("bob", "pw")).toBe(true);
    const strict = await serveAccounts({ options: { strict: true } });
    await expect(strict.directory.createAccount("bob", "pw")).rejects.toThrow("too short");
    await expect(strict.directory.setPassword(ANN, "iloveyou")).rejects.toThrow("too common");
    await strict.directory.setPassword(ANN, "long ".repeat(30));
    await strict.logIn(ANN, "long ".repeat(30));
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
        ask(at % 2 ? ANN : ANN.toUpperCase(), `10.0.0.${at}`).expect(202, {}),
      ),
    );
    await vi.waitFor(() => expect(mails).toHaveLength(5));
    await Promise.all(
      Array.from({ length: 100 }, (_, at) => ask(`u${at}@example.com`, "10.6.6.6").expect(202)),
    );
    await ask(BOB, "10.6.6.6").expect(429).expect("Retry-After", /\d+/);
    expect(mails).toHaveLength(5);
    advanceClock(3601);
    await ask(ANN, "10.6.6.6").expect(202);
    await vi.waitFor(() => expect(mails).toHaveLength(6));
  });
});

it("reads an address one way, and nothing that a mailer could read in another", () => {
  expect([" Ann+Tag@EXAMPLE.com\t", "o'neil@bücher.example", "ann@localhost"].map(parseAddress)).toEqual([
    "ann+tag@example.com",
    "o'neil@xn--bcher-kva.example",
    "ann@localhost",
  ]);
  const others = [
    "a@x.com,b@y.com",
    "a@x.com b@y.com",
    "Ann <a@x.com>",
    "a@x.com\r\nBcc: b",
    '"a@x"@y.com',
    "a(b)@x.com",
    "a@x.com/y",
    "a@x%2ecom",
    "a@[1.2.3.4]",
    "a@0x7f.1",
    "a@",
    "@x.com",
    "a..b@x.com",
    "\u212aim@x.com",
    `${"a".repeat(65)}@x.com`,
    ["a@x.com"],
  ];
  expect(others.filter(parseAddress)).toEqual([]);
});
