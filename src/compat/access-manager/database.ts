import { Unavailable } from "../../core/errors.js";
import { COMPAT_LIMITS } from "../../core/limits.js";
import { sharingPool } from "../shared/mongo-pool.js";
import type { Model, Query } from "./mongoose.js";

const SUBJECT = "the database of AccessManager";

/** A failure is a 503, and never a refusal that looks like a decision. */
export function orUnavailable<T>(model: Model, run: () => Promise<T>): Promise<T> {
  return sharingPool(model.db.getClient?.(), SUBJECT, () =>
    run().catch((cause) => {
      throw new Unavailable(`${SUBJECT} failed.`, { cause });
    }),
  );
}

/** A secondary may still hold a login that has ended, or a rule that was deleted. */
export function current<T>(query: Query<T>): Promise<T> {
  return orUnavailable(query.model, () => query.read("primary").maxTimeMS(COMPAT_LIMITS.storeWaitMs).exec());
}
