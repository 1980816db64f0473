import { DIRECTORY_LIMITS } from "../../core/limits.js";
import { findBatches } from "../storage/bulk.js";
import type { Records } from "../storage/records.js";
import type { Reader } from "../storage/storage.js";
import { bucketAt, fromRevocationRow } from "./rows.js";

type Row = Records["revocations"];

/**
 * Whether no server still compares the count of this row's bucket, where its removal could hide a new row. A poll looks
 * back by the skew from a last poll that is at most the skew ago, and its clock may be behind by the skew.
 */
export const isSettled = ({ bucket }: Row): boolean =>
  bucket < bucketAt(Date.now() - 3 * DIRECTORY_LIMITS.clockSkewMs);

const covers = (one: Row, other: Row): boolean =>
  one.expires >= other.expires && fromRevocationRow(one).stamp >= fromRevocationRow(other).stamp;

/** The ids of the rows that end all of a user's logins, where another row ends at least as many for at least as long. */
export async function* findSuperseded(db: Reader): AsyncGenerator<string[]> {
  let kept: Row[] = [];
  for await (const rows of findBatches(db, "revocations", { ends: "all" }, ["user_key", "id"])) {
    const superseded: Row[] = [];
    for (const row of rows) {
      if (kept[0]?.user_key !== row.user_key) kept = [];
      if (kept.some((one) => covers(one, row))) superseded.push(row);
      else {
        superseded.push(...kept.filter((one) => covers(row, one)));
        kept = [...kept.filter((one) => !covers(row, one)), row];
      }
    }
    const ids = superseded.filter(isSettled).map(({ id }) => id);
    if (ids.length > 0) yield ids;
  }
}
