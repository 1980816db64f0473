import { resolve } from "node:path";
import { badOption, messageOf } from "../core/errors.js";
import { attempt } from "../core/eventually.js";
import { warn } from "../core/warnings.js";
import { loadPolicy, type Policy, type PolicySettings } from "./policy.js";
import { fileOf } from "./source/source.js";
import { currentVersion, watchFile } from "./watch.js";

export type ReloadListener = (error: Error | undefined) => unknown;

/** The rules in force. A request keeps the policy that it began with. */
export class LivePolicy {
  current: Policy;
  private stopWatching: (() => void) | undefined;

  /** It watches the file if it is given a listener. */
  constructor(
    private source: unknown,
    private readonly settings: PolicySettings,
    private listener: ReloadListener | undefined,
  ) {
    if (listener && fileOf(source) === undefined) {
      throw badOption(`"watch" needs the path of a rule file. For rules in an object, call reload(rules).`);
    }
    this.current = this.load(source);
  }

  /** Throws, and changes nothing, unless the new rules load whole. */
  reload(source: unknown = this.source): void {
    this.current = this.load(source);
    this.source = source;
  }

  close(): void {
    this.listener = undefined;
    this.stopWatching?.();
  }

  private load(source: unknown): Policy {
    const named = this.listener && fileOf(source);
    const file = named && resolve(this.settings.folder, named);
    const version = file && currentVersion(file);
    const policy = loadPolicy(source, this.settings);
    this.stopWatching?.();
    if (file && version) this.stopWatching = watchFile(file, version, () => this.follow());
    return policy;
  }

  private follow(): void {
    let failure: Error | undefined;
    try {
      this.reload();
    } catch (error) {
      failure = error as Error;
    }
    attempt(
      () => this.listener?.(failure),
      (error) => warn(`onReload failed: ${messageOf(error)}`),
    );
  }
}

export const warnOfFailedReload: ReloadListener = (error) => {
  if (error) warn(`The rule file changed but cannot be loaded, so the old rules stay.\n${error.message}`);
};
