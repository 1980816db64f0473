import fc from "fast-check";
import { expect, it } from "vitest";
import { CALLERS, KITS, startReaders } from "./support.js";

const PATHS = ["/", "/a", "/b", "/a/b", "/:user", "/a/:user"];
const PLAIN = ["/", "/a", "/b", "/a/a", "/a/b", "/b/a", "/a/a/b", "/a/b/a"];
const VARIANTS = ["/A", "/a/", "/a/B", "/a/b/", "/a//b"];

const GUARDS = {
  validate: (c) => c.validate,
  validateUnless: (c, path) => c.unless({ path }, c.validate),
  open: (c) => c.open,
  openToAdmins: (c) => c.allOf(c.open, c.restrictToRoles("admin")),
  loggedIn: (c) => c.restrictToLoggedIn,
  admin: (c) => c.restrictToRoles("admin"),
  self: (c) => c.restrictToSelf,
  unlessPath: (c, path) => c.unless({ path }, c.restrictToRoles("admin")),
  unlessHead: (c) => c.unless({ method: "HEAD" }, c.restrictToLoggedIn),
  row: (c, path) => c.authorizer({ routes: [["GET", path, true, "hasRole('staff')"]] }),
  rules: (c, path) =>
    c.authorizer({
      routes: [
        { allow: "authenticated", path: "*" },
        { deny: "staff", path },
      ],
    }),
};

function trees({ wildcard }, name) {
  // The Koa reader leaves out router middleware that has `open` in it.
  const names = Object.keys(GUARDS).filter((guard) => name !== "koa" || guard !== "openToAdmins");
  const [path, guard] = [fc.constantFrom(...PATHS), fc.constantFrom(...names)];
  const routePath = fc.constantFrom(...PATHS, wildcard, `/a${wildcard}`);
  const guards = (minLength) => fc.array(fc.tuple(guard, path), { minLength, maxLength: minLength + 1 });
  const layer = (verbs, at, more) =>
    fc.record({ verb: fc.constantFrom(...verbs), at, isApart: fc.boolean(), ...more });
  const rarely = fc.constantFrom(false, false, true);
  return fc.letrec((tie) => ({
    tree: fc.record({
      options: fc.record({ caseSensitive: rarely, strict: rarely, mergeParams: fc.boolean() }),
      stack: fc.array(tie("layer"), { minLength: 2, maxLength: 5 }),
    }),
    layer: fc.oneof(
      { maxDepth: 2 },
      {
        weight: 4,
        arbitrary: layer(["get", "get", "post", "all"], routePath, {
          guards: guards(0),
          isRoute: fc.constant(true),
        }),
      },
      { weight: 2, arbitrary: layer(["use"], path, { guards: guards(1) }) },
      { weight: 1, arbitrary: layer(["all", "get"], routePath, { guards: guards(1) }) },
      { weight: 2, arbitrary: fc.record({ at: path, inner: tie("tree") }) },
    ),
  })).tree;
}

const made = (cansec, { stack, options }) => ({
  options,
  stack: stack.map(({ guards, inner, ...layer }) => ({
    ...layer,
    guards: guards?.map(([name, path]) => GUARDS[name](cansec, path)),
    inner: inner && made(cansec, inner),
  })),
});

/** The same app with no guards, which shows the route that a request is for. */
const bare = ({ stack, options }) => ({
  options,
  stack: stack
    .filter(({ inner, isRoute }) => inner || isRoute)
    .map(({ inner, ...layer }) => ({ ...layer, guards: [], inner: inner && bare(inner) })),
});

const counter =
  (count = 0) =>
  () =>
    String(count++);

it.each(Object.entries(KITS))(
  "on %s, no reader contradicts a real request or another reader",
  async (name, kit) => {
    const { cansec, send, why, read } = await startReaders(kit);
    const seen = { yes: 0, no: 0, allowed: 0, refused: 0 };
    const requests = fc.uniqueArray(
      fc.tuple(
        fc.constantFrom(...PLAIN, ...PLAIN, ...VARIANTS),
        fc.constantFrom("GET", "GET", "HEAD", "POST"),
      ),
      { minLength: 12, maxLength: 12, selector: String },
    );

    async function check(tree, validates, targets) {
      await read(kit.build(bare(tree), counter()));
      const ids = await Promise.all(targets.map(async (target) => (await send(undefined, ...target)).route));
      const first = validates ? [{ verb: "use", at: "/", guards: [["validate"]] }] : [];
      const next = counter();
      const listed = await read(kit.build(made(cansec, { ...tree, stack: [...first, ...tree.stack] }), next));
      // Behind a route that is only guards, Koa's HEAD route is listed beside its GET route.
      const routes = listed.routes.filter(({ method }) => method !== "HEAD");
      expect(routes).toHaveLength(Number(next()));
      if (routes.length === 0) return;
      expect(listed.unguarded.map((line) => line.split("  ")[0])).toEqual(
        listed.routes.filter(({ guarded }) => !guarded).map(({ method, path }) => `${method} ${path}`),
      );
      for (const [at, [path, method]] of targets.entries()) {
        const route = routes[ids[at]];
        for (const { who, access } of route?.access ?? []) {
          const user = CALLERS[who];
          const [real, { verdict, certain }] = await Promise.all([
            send(user, path, method),
            why(user, path, method),
          ]);
          const about = `${who}: ${method} ${path} on ${route.path} got ${real.status}`;
          const isAdmitted = real.status === 200;
          // The rules refuse some URL variants of any path.
          if (access === "no" || (access === "yes" && PLAIN.includes(path))) {
            seen[access]++;
            expect(access, about).toBe(isAdmitted ? "yes" : "no");
          }
          if (certain) {
            seen[verdict]++;
            expect(verdict, about).toBe(isAdmitted ? "allowed" : "refused");
          }
          // Only `open` and rows can admit an anonymous caller to a guarded route.
          if (route.guarded && !user && !route.guards.some((text) => /^(?:open|authorizer)/.test(text)))
            expect(isAdmitted, about).toBe(false);
        }
      }
    }

    await fc.assert(fc.asyncProperty(trees(kit, name), fc.constantFrom(true, true, false), requests, check), {
      seed: Number(process.env.SEED ?? 11),
      endOnFailure: !process.env.SHRINK,
      numRuns: Number(process.env.RUNS ?? 40),
    });
    expect(Math.min(...Object.values(seen))).toBeGreaterThan(20);
  },
  120_000,
);
