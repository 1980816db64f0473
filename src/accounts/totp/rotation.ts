import { findBatches } from "../../directory/storage/bulk.js";
import { warn } from "../../support/warnings.js";
import type { Accounts } from "../accounts.js";

export const UNREADABLE_SEED = `A second factor is encrypted under a key that init() does not have, so its codes are refused. Recovery codes still work. Put the old secret, or the private half of the old pair, in "previousKeys".`;

/** Encrypts each seed that is under a previous key again under the current one, so that the old key can go. */
export async function resealSeeds({ db: store, seeds }: Accounts): Promise<void> {
  const keyIds = (await store.reader().distinct("factors", "key_id", {})).filter(
    (id) => id !== seeds.currentId,
  );
  if (!keyIds.every((id) => seeds.knows(id))) warn(UNREADABLE_SEED);
  for (const key_id of keyIds.filter((id) => seeds.knows(id)))
    for await (const batch of findBatches(store.reader(), "factors", { key_id }))
      for (const { user_id, kind, secret } of batch) {
        const seed = seeds.open(user_id, { secret, keyId: key_id });
        const values = seed && { secret: seeds.seal(user_id, seed).secret, key_id: seeds.currentId };
        // A factor that has been replaced since it was read matches no more.
        if (values)
          await store.write(user_id, (db) => db.update("factors", { user_id, kind, secret }, values));
      }
}
