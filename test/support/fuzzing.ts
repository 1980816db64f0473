import fc from "fast-check";

/** For a property whose cases are slow. CI, which sets REQUIRE_SERVICES, runs them all, and `npm test` a third. */
export const slowRuns = (all) =>
  Number(process.env.RUNS ?? (process.env.REQUIRE_SERVICES ? all : Math.ceil(all / 3)));

/** Quick in the suite, and as long as FUZZ_RUNS says. */
export const runs = { numRuns: Number(process.env.FUZZ_RUNS ?? slowRuns(500)) };

/** Texts made mostly of these pieces. */
export const soup = (pieces, maxLength = 12) =>
  fc
    .array(
      fc.oneof(
        { weight: 20, arbitrary: fc.constantFrom(...pieces) },
        fc.string({ unit: "binary", maxLength: 2 }),
      ),
      { maxLength, size: "max" },
    )
    .map((parts) => parts.join(""));

/** What `load` gives, or `undefined` if it refuses the rules with a place. Any other error fails the test. */
export function loaded(load) {
  try {
    return load();
  } catch (error) {
    if (error.code === "CANSEC_BAD_RULES" && /^\S+:\d+:\d+: \S/.test(error.message)) return undefined;
    throw error;
  }
}
