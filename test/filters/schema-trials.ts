import fc from "fast-check";
import { init } from "../../src/index.js";

// Rules on the types that apps have, for the targets that read a schema.

const SEED = Number(process.env.SEED ?? 14);

export const allowing = (when) => [{ allow: "*", actions: "read", when }];
export const denying = (when) => [...allowing(true), { deny: "*", actions: "read", when }];

/** A trial as `expectAgreement` takes it. */
export function trialOf(posts, user) {
  const cansec = init({ resources: { posts } });
  return {
    name: JSON.stringify(posts),
    filter: JSON.parse(JSON.stringify(cansec.filter(user, "read", "posts"))),
    idsAmong: (records) =>
      records.filter((item) => cansec.can(user, "read", "posts", item)).map(({ id }) => id),
  };
}

/** Each condition as an allow and as a deny, and then seeded pairs of them. */
export function trialsOf(conditions: string[], user) {
  const one = fc.constantFrom(...conditions);
  const pairs = fc
    .sample(fc.tuple(one, fc.constantFrom("&&", "||", "&& !", "|| !"), one), {
      seed: SEED,
      numRuns: Number(process.env.FUZZ_RUNS ?? 50),
    })
    .map(([left, operator, right]) => `(${left}) ${operator}(${right})`);
  return [...conditions, ...pairs].flatMap((when) =>
    [allowing(when), denying(when)].map((posts) => trialOf(posts, user)),
  );
}

/** Records with each field drawn from its values. `undefined` leaves the field out. */
export function recordsOf(values: Record<string, unknown[]>) {
  const fields = Object.entries(values).map(([name, some]) => [name, fc.constantFrom(...some)]);
  return fc.sample(fc.record(Object.fromEntries(fields)), { seed: SEED, numRuns: 60 }).map((record, at) => ({
    id: at + 1,
    ...Object.fromEntries(Object.entries(record).filter(([, value]) => value !== undefined)),
  }));
}

export const compared = (field: string, operators: string, values: unknown[]): string[] =>
  operators.split(" ").flatMap((operator) => values.map((value) => `item.${field} ${operator} ${value}`));

export const sameAs = (field: string, texts: string[]): string[] =>
  texts.map((text) => `same(item.${field}, "${text}")`);

export const uuidOf = (at: number) => `a0eebc99-9c0b-4ef8-bb6d-${String(at).padStart(12, "0")}`;

/** Users with very many roles or values, among which are `uuidOf(1)` in `org` and 7 in `count`. */
export function largeTrials() {
  const many = (length, make) => Array.from({ length }, (_, at) => make(at + 1));
  const scoped = (role, roles) => [
    trialOf([{ allow: role, actions: "read" }], { id: "ann", roles }),
    trialOf([...allowing(true), { deny: role, actions: "read" }], { id: "ann", roles }),
  ];
  const orgs = many(17_000, uuidOf);
  return [
    ...[allowing, denying].map((rules) => trialOf(rules("user.orgs.includes(item.org)"), { orgs })),
    ...scoped(
      "editor@orgs/:org",
      many(10_000, (at) => `editor@orgs/${uuidOf(at)}`),
    ),
    ...scoped(
      "editor@orgs/:org/posts/:count",
      many(10_000, (at) => `editor@orgs/${uuidOf(at % 10)}/posts/${at}`),
    ),
    ...scoped(
      "editor@orgs/:org/posts/:count",
      many(10_000, (at) => `editor@orgs/${uuidOf(at)}/posts/${at + 6}`),
    ),
  ];
}
