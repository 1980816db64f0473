import { resolve } from "node:path";
import { badOption, CansecError, messageOf } from "../core/errors.js";
import { attempt } from "../support/eventually.js";
import { warn } from "../support/warnings.js";
import { loadPolicy, type Policy, type PolicySettings } from "./policy.js";
import { fileOf } from "./source/source.js";
import { currentVersion, watchFile } from "./watch.js";

export type ReloadListener = (error: Error | undefined) => unknown;

/** From a file with no rule, over one that passes what it does not name, to one that refuses that. */
function closedness({ rows, objectRules }: Policy): number {
  if (objectRules || rows?.all.some(({ isDenyAll }) => isDenyAll)) return 2;
  return rows ? 1 : 0;
}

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
  reload(source: unknown = this.source, check?: (policy: Policy) => void): void {
    this.current = this.load(source, check);
    this.source = source;
  }

  close(): void {
    this.listener = undefined;
    this.stopWatching?.();
  }

  private load(source: unknown, check?: (policy: Policy) => void): Policy {
    const named = this.listener && fileOf(source);
    const file = named && resolve(this.settings.folder, named);
    const version = file && currentVersion(file);
    const policy = loadPolicy(source, this.settings);
    check?.(policy);
    this.stopWatching?.();
    if (file && version) this.stopWatching = watchFile(file, version, () => this.follow());
    return policy;
  }

  private follow(): void {
    let failure: Error | undefined;
    try {
      this.reload(this.source, (policy) => {
        if (closedness(policy) >= closedness(this.current)) return;
        throw new CansecError(
          "CANSEC_BAD_RULES",
          `${fileOf(this.source)}: The new rules are empty or no longer deny by default, so the file may have been cut short. If that is intended, call reload() or restart.`,
        );
      });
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
