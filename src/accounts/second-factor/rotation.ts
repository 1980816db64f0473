import { warn } from "../../support/warnings.js";
import type { Context } from "../context.js";

// Few enough that a change of an administrator's does not wait long behind them.
const SEEDS_AT_ONCE = 100;

export const UNREADABLE_SEED = `A second factor is encrypted under a key that init() does not have, so its codes are refused. Recovery codes still work. Put the old secret, or the private half of the old pair, in "previousKeys".`;

/** Encrypts each seed that is under a previous key again under the current one, so that the old key can go. */
export async function resealSeeds({ db: store, seeds }: Context): Promise<void> {
  const keyIds = (await store.reader().distinct("factors", "key_id", {})).filter(
    (id) => id !== seeds.currentId,
  );
  if (!keyIds.every((id) => seeds.knows(id))) warn(UNREADABLE_SEED);
  for (const key_id of keyIds.filter((id) => seeds.knows(id))) {
    for (let after: string[] | undefined = ["", ""]; after; ) {
      const query = { where: { key_id }, order: ["user_id", "kind"], after, limit: SEEDS_AT_ONCE } as const;
      after = await store.write(key_id, async (db): Promise<string[] | undefined> => {
        const rows = await db.find("factors", query);
        for (const { user_id, kind, secret } of rows) {
          const seed = seeds.open(user_id, { secret, keyId: key_id });
          if (seed)
            await db.update(
              "factors",
              { user_id, kind },
              { secret: seeds.seal(user_id, seed).secret, key_id: seeds.currentId },
            );
        }
        const last = rows[SEEDS_AT_ONCE - 1];
        return last && [last.user_id, last.kind];
      });
    }
  }
}
