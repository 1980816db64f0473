import { remember } from "../../support/remember.js";

/** The long-lived connections that wait for a login's end. */
export class Watchers {
  private readonly byUser = new Map<string, Set<() => void>>();

  add(userKeys: readonly string[], intervalMs: number, check: () => void): () => void {
    for (const key of userKeys) remember(this.byUser, key, () => new Set()).add(check);
    const timer = setInterval(check, intervalMs).unref();
    return () => {
      clearInterval(timer);
      for (const key of userKeys) {
        const checks = this.byUser.get(key);
        if (checks?.delete(check) && checks.size === 0) this.byUser.delete(key);
      }
    };
  }

  notify(userKey: string): void {
    for (const check of [...(this.byUser.get(userKey) ?? [])]) check();
  }
}
