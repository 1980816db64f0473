import { once } from "node:events";
import {
  appendFileSync,
  chmodSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { buildSync } from "esbuild";
import { beforeEach, describe, expect, it, vi } from "vitest";
import { LIMITS } from "../../src/core/limits.js";
import { RevocationFile } from "../../src/state/revocation-file.js";
import { run } from "../support/processes.js";
import { fixture, tempFile } from "../support/rules.js";

const HOUR = 3_600_000;
const PATIENTLY = { timeout: 60_000 };
const SOURCE = buildSync({
  entryPoints: ["src/state/revocation-file.ts"],
  bundle: true,
  platform: "node",
  format: "esm",
  write: false,
}).outputFiles[0].text;

let state: string;
beforeEach(() => {
  state = join(dirname(tempFile("file", "")), "state");
  vi.stubEnv("XDG_STATE_HOME", state);
});

const logout = (loginId, keepMs = HOUR) => ({
  userKey: "ann",
  loginId,
  stamp: 1,
  expires: Date.now() + keepMs,
});
const folder = () => join(state, "cansec", "6b6579");
const files = () => readdirSync(folder()).map((name) => join(folder(), name));
const storedLines = () => files().flatMap((path) => readFileSync(path, "utf8").split("\n").slice(0, -1));
const idsOf = (entries) => [...new Set(entries.map(({ loginId }) => loginId))].sort();

function follower(names = ["key"]) {
  const [file, heard] = [new RevocationFile(names), []];
  file.follow((entry) => heard.push(entry));
  return { file, heard };
}

/** Runs a script in a process of its own, which has `file` and `logout`. */
function inProcess(script, ready, env = {}) {
  const program = `${SOURCE}
    const file = new RevocationFile(["key"]);
    const logout = (loginId) => ({ userKey: "ann", loginId, stamp: 1, expires: Date.now() + ${HOUR} });
    setInterval(() => {}, 1000);
    ${script}`;
  return run(process.execPath, ["--expose-gc", tempFile("program.mjs", program)], ready, env);
}

async function kill({ child }) {
  child.kill("SIGKILL");
  await once(child, "close");
}

describe("what is stored", () => {
  it("is nothing until the first append, and then for this user alone", async () => {
    const { file } = follower();
    expect(file.caughtUp()).toBeUndefined();
    expect(existsSync(state)).toBe(false);
    await file.append(logout("phone"));
    const modes = [dirname(folder()), folder(), ...files()].map((path) => statSync(path).mode & 0o777);
    expect(modes).toEqual([0o700, 0o700, 0o600]);
  });

  it("opens in its first format", () => {
    vi.stubEnv("XDG_STATE_HOME", fixture("revocations/v1"));
    expect(follower().heard).toEqual([
      { userKey: "ann", loginId: "phone", stamp: 1798761600000000, expires: 4952361600000 },
      { userKey: "bob", stamp: 1798761600000001, expires: 4952361600000 },
    ]);
  });

  it("is read and written under every name, and no other, whatever the case", async () => {
    await new RevocationFile(["old"]).append(logout("before"));
    await new RevocationFile(["new", "old"]).append(logout("during"));
    await new RevocationFile(["NEW"]).append(logout("other"));
    expect(idsOf(follower(["new", "old"]).heard)).toEqual(["before", "during"]);
    expect(idsOf(follower(["old"]).heard)).toEqual(["before", "during"]);
    expect(idsOf(follower(["new"]).heard)).toEqual(["during"]);
    expect(new Set(readdirSync(join(state, "cansec")).map((name) => name.toLowerCase())).size).toBe(3);
  });

  it("goes below the home folder if XDG_STATE_HOME is relative", async () => {
    vi.stubEnv("XDG_STATE_HOME", "relative");
    vi.stubEnv("HOME", state);
    await new RevocationFile(["key"]).append(logout("phone"));
    const below = process.platform === "darwin" ? "Library/Application Support" : ".local/state";
    expect(readdirSync(join(state, below))).toEqual(["cansec"]);
  });

  it("keeps whatever another signer's token names", async () => {
    const ids = ['a\n{"userKey":"bob"}', "\ud800", "", "../x"];
    const odd = { stamp: Number.POSITIVE_INFINITY, expires: 1e300 };
    const file = new RevocationFile(["key"]);
    for (const id of ids) await file.append({ ...logout(id), ...odd });
    expect(idsOf(follower().heard)).toEqual(ids.sort());
  });

  it("loses only a torn last line", async () => {
    const file = new RevocationFile(["key"]);
    await file.append(logout("before"));
    appendFileSync(files()[0], '{"userKey":"ann","logi');
    await file.append(logout("after"));
    expect(idsOf(follower().heard)).toEqual(["after", "before"]);
  });

  it("reaches a listener that comes later", async () => {
    await new RevocationFile(["key"]).append(logout("phone"));
    const late = [];
    follower().file.follow((entry) => late.push(entry));
    expect(idsOf(late)).toEqual(["phone"]);
  });
});

describe("the files' size", () => {
  it("stays small for one user who is revoked 100,000 times", async () => {
    const file = new RevocationFile(["key"]);
    const revoke = (stamp) =>
      file.append({ userKey: "ann", stamp, expires: Date.now() + LIMITS.longestMemoryMs });
    await revoke(1e6);
    for (let round = 0; round < 200; round++)
      await Promise.all(Array.from({ length: 500 }, (_, n) => revoke(round * 500 + n)));
    await vi.waitFor(
      () => expect(storedLines().length).toBeLessThanOrEqual(LIMITS.revocationFiles),
      PATIENTLY,
    );
    expect(Math.max(...follower().heard.map(({ stamp }) => stamp))).toBe(1e6);
  });

  it("falls as entries expire, and as a crash's leftovers age", async () => {
    const file = new RevocationFile(["key"]);
    const brief = Array.from({ length: 100 }, (_, n) => logout(`brief${n}`));
    await Promise.all([...brief, logout("long", 9 * HOUR)].map((entry) => file.append(entry)));
    writeFileSync(join(folder(), `${Date.now()}-aa.tmp`), "left by a crash\n");
    const later = Date.now() + 2 * HOUR;
    vi.spyOn(Date, "now").mockReturnValue(later);
    writeFileSync(join(folder(), `${later}-bb.tmp`), "");
    await file.append(logout("next"));
    await vi.waitFor(() => expect(storedLines()).toHaveLength(2), PATIENTLY);
    expect(idsOf(follower().heard)).toEqual(["long", "next"]);
    expect(readdirSync(folder())).toContain(`${later}-bb.tmp`);
  });
});

describe("among processes", () => {
  it("loses nothing that was confirmed, while four append, merge and are killed", async () => {
    const running = follower();
    const confirmed = [];
    async function appendUntilKilled(name, count) {
      const script = `for (let n = 0; ; n++) { await file.append(logout("${name}." + n)); console.log("${name}." + n); }`;
      const writer = await inProcess(script, new RegExp(`\\.${count}\n`));
      await kill(writer);
      confirmed.push(...writer.output().split("\n").slice(0, -1));
      const started = follower();
      await started.file.caughtUp();
      expect(idsOf(started.heard)).toEqual(expect.arrayContaining(confirmed));
    }
    await Promise.all(
      [0, 1, 2, 3].map(async (lane) => {
        for (const round of [0, 1, 2])
          await appendUntilKilled(`${lane}-${round}`, 40 + 7 * lane + 11 * round);
      }),
    );
    expect(confirmed.length).toBeGreaterThan(700);
    await vi.waitFor(
      () => expect(idsOf(running.heard)).toEqual(expect.arrayContaining(confirmed)),
      PATIENTLY,
    );
    await running.file.append(logout("last"));
    const segments = () => files().filter((path) => path.endsWith(".jsonl"));
    await vi.waitFor(() => expect(segments().length).toBeLessThanOrEqual(LIMITS.revocationFiles), PATIENTLY);
  });

  it("catches up before it judges, after it has stood still", async () => {
    const { file, heard } = follower();
    await new RevocationFile(["key"]).append(logout("phone"));
    const now = performance.now();
    vi.spyOn(performance, "now").mockReturnValue(now + 2000);
    const waiting = file.caughtUp();
    expect(waiting).toBeInstanceOf(Promise);
    await waiting;
    expect(idsOf(heard)).toEqual(["phone"]);
    expect(file.caughtUp()).toBeUndefined();
  });

  it("lets an unused instance be collected, with its listener", async () => {
    const script = `const registry = new FinalizationRegistry(() => console.log("collected"));
      (() => {
        const heard = [];
        new RevocationFile(["key"]).follow((entry) => heard.push(entry));
        registry.register(heard, "");
      })();
      globalThis.registry = registry;
      setInterval(gc, 50);`;
    expect((await inProcess(script, /collected/)).match).toBe("collected");
  });
});

describe("a folder that is of no use", () => {
  const unavailable = (pattern) => ({ code: "CANSEC_UNAVAILABLE", message: expect.stringMatching(pattern) });
  const FIX = /XDG_STATE_HOME.*directory or Redis/;

  it.each([
    ["a file in its place", () => writeFileSync(state, "")],
    ["a link to itself", () => symlinkSync(state, state)],
    ["no home", () => vi.stubEnv("XDG_STATE_HOME", "").stubEnv("HOME", "")],
  ])("stops revocations and no request, with %s", async (_name, spoil) => {
    spoil();
    const { file } = follower();
    expect(file.caughtUp()).toBeUndefined();
    await expect(file.append(logout("phone"))).rejects.toMatchObject(unavailable(FIX));
  });

  it.each([
    ["above cansec's", () => state, /^judges\n.*XDG_STATE_HOME/],
    ["of cansec", () => join(state, "cansec"), /^cansec: the revocations in .* cannot be read \(EACCES/],
  ])("tells what a closed folder %s may hide", async (_name, closed, expected) => {
    mkdirSync(closed(), { recursive: true });
    chmodSync(dirname(state), 0o755);
    chmodSync(closed(), 0);
    // No folder is closed to root.
    const script = `if (process.getuid() === 0) process.setuid(65534);
      file.follow(() => {});
      try {
        await file.caughtUp();
        console.log("judges");
        await file.append(logout("phone"));
      } catch (error) {
        console.log(error.message);
      }
      console.log("done");`;
    const { output } = await inProcess(script, /done/);
    chmodSync(closed(), 0o700);
    expect(output()).toMatch(expected);
  });

  it("fails closed on a damaged file, until it is restored", async () => {
    await new RevocationFile(["key"]).append(logout("phone"));
    const [path] = files();
    const whole = readFileSync(path, "utf8");
    writeFileSync(path, `x${whole}`);
    const { file, heard } = follower();
    await expect(file.caughtUp()).rejects.toMatchObject(unavailable(/line 1 of .*jsonl is damaged/));
    writeFileSync(path, whole);
    await vi.waitFor(() => file.caughtUp(), PATIENTLY);
    expect(idsOf(heard)).toEqual(["phone"]);
  });

  it("fails closed on a file that cannot be opened", async () => {
    mkdirSync(folder(), { recursive: true });
    symlinkSync(join(state, "nowhere"), join(folder(), "1-1-aa.jsonl"));
    await expect(follower().file.caughtUp()).rejects.toMatchObject(unavailable(/cannot be opened/));
  });
});
