import type { Authentication } from "../authentication/authentication.js";
import type { LoginRecorder } from "../authentication/logins/recorder.js";
import { badOption, kindOf } from "../core/errors.js";
import type { AccountStore } from "../directory/accounts/store.js";
import type { Change } from "../directory/changes/writer.js";
import { directoryInternalsOf } from "../directory/internals.js";
import type { AuditAction } from "../directory/types.js";
import { hashSecret } from "../support/secrets.js";
import { type Internals, internalsOf } from "../toolkit/internals.js";

/** An instance with a directory, as `accounts()` and the console both use it. */
export interface Instance extends Internals, Authentication {
  readonly recorder: LoginRecorder;
  readonly db: AccountStore;
  readonly hash: (secret: string) => string;
  /** A change to one user, with its audit entry. The actor is that user, unless another is named. */
  readonly commit: (
    action: AuditAction,
    user: string,
    apply: Change["apply"],
    actor?: string,
  ) => Promise<boolean>;
}

export function instanceOf(cansec: unknown): Instance {
  const internals = internalsOf(cansec);
  if (!internals)
    throw badOption(`accounts() takes what init() gives, but got ${kindOf(cansec)} that is not.`);
  const db = directoryInternalsOf(internals.options.directory)?.accounts;
  const { recorder } = internals.authentication;
  if (!db || !recorder)
    throw badOption(
      `accounts() needs an instance with a directory: init({ directory: await openDirectory("sqlite:cansec.db") }).`,
    );
  return {
    ...internals,
    ...internals.authentication,
    recorder,
    db,
    hash: (secret) => hashSecret(internals.options.realm, secret),
    commit: (action, user, apply, actor = user) => db.commit({ action, user, apply }, actor),
  };
}
