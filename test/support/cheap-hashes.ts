// Stands in for src/passwords/cost.ts in the tests that hash thousands of passwords on their way to something else.
export const DEFAULT_COST = 4;
