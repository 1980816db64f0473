import { types } from "node:util";
import { foldId, isCaselessId, spellingsOf } from "../core/hex-ids.js";
import { isObject } from "../support/fields.js";

/** `item.banned[req.params.id]` must not find nothing because the client sent the id in capitals. */
export function refuseOtherCase(holder: unknown, key: unknown): void {
  if (typeof key !== "string" || !isCaselessId(key) || !isObject(holder)) return;
  const has = (one: string): boolean => (types.isMap(holder) ? holder.has(one) : one in holder);
  if (!has(key) && spellingsOf(foldId(key)).some(has))
    throw new TypeError(
      "it looks up an id that is there in another letter case. Use toLowerCase(), or same(a, b)",
    );
}
