import { expect } from "vitest";
import { RECORDS } from "./generated.js";

/** Holds a target to `can` in each trial. `mayRefuse` matches the errors for what it cannot express. */
export async function expectAgreement(trials, select, { records = RECORDS, mayRefuse = /^$/ } = {}) {
  let telling = 0;
  for (const { name, filter, idsAmong } of trials) {
    let rows: { id: number }[];
    try {
      rows = await select(filter);
    } catch (error) {
      if (error.code === "CANSEC_BAD_FILTER" && mayRefuse.test(error.message)) continue;
      throw new Error(`${name}: ${error.message}`, { cause: error });
    }
    const expected = idsAmong(records);
    expect(
      rows.map(({ id }) => id).sort((a, b) => a - b),
      name,
    ).toEqual(expected);
    if (expected.length > 0 && expected.length < records.length) telling++;
  }
  // A trial that permits all rows or none says little.
  expect(telling).toBeGreaterThan(trials.length / 4);
}
