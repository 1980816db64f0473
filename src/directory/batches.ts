import { DIRECTORY_LIMITS as LIMITS } from "../core/limits.js";

/** Lists that are short enough for one statement. None is empty. */
export function* batchesOf<Item>(items: readonly Item[]): Generator<Item[]> {
  for (let at = 0; at < items.length; at += LIMITS.batchRows) yield items.slice(at, at + LIMITS.batchRows);
}
