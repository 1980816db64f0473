import { setTimeout } from "node:timers/promises";
import { Slots } from "../../support/slots.js";
import { DatabaseFailure } from "./driver.js";
import type { Engine } from "./engine.js";

const ATTEMPTS = 6;
const RETRY_MS = 10;

type Write = <T>(waitMs: number, attempt: () => Promise<T>) => Promise<T>;

/** MySQL locks the neighbours of a unique key as it checks it, so even the writes of two owners can be in a deadlock. */
const retrying: Write = async (_waitMs, attempt) => {
  for (let count = 1; ; count++) {
    try {
      return await attempt();
    } catch (error) {
      if (!(error instanceof DatabaseFailure && error.isConflict) || count === ATTEMPTS) throw error;
    }
    await setTimeout(RETRY_MS * 2 ** count * Math.random());
  }
};

/** How a write gets past the others. SQLite serves those who wait for its lock in no order, so ours take turns here. */
export function createWrites(engine: Engine): Write {
  if (!engine.hasOneWriter) return retrying;
  const turn = new Slots(1);
  return async (waitMs, attempt) => {
    const release = await turn.take(waitMs);
    if (!release) throw new DatabaseFailure(new Error(`no turn to write in ${waitMs / 1000} seconds`));
    return attempt().finally(release);
  };
}
