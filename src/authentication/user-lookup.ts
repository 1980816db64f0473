import { asUser, isError, throwIfError } from "../app-code/answers.js";
import { callingStyle, limitWrapperWait } from "../app-code/calling-style.js";
import { badCallback } from "../core/errors.js";
import type { AccountStatus } from "../core/login-records.js";
import { after, type Eventually, isThenable } from "../support/eventually.js";

/** How a callback-style `validate` answers. `message` goes to the client with the 401. */
export type ValidateCallback<User> = (success: boolean, user?: User | Nobody, message?: unknown) => void;

type Nobody = false | null | undefined;

// biome-ignore lint/suspicious/noConfusingVoidType: the callback form returns nothing
type ValidateResult<User> = User | Nobody | void;

/**
 * Finds a user, and checks the password unless it is `undefined`, as it is for a token or a session.
 * Declare the callback and call it, or leave it out and return the user.
 *
 * @example
 * const validate: Validate<User> = async (login, password) => {
 *   const user = await users.find(login);
 *   return user && (password === undefined || (await matches(user, password))) && user;
 * };
 */
export type Validate<User> = (
  username: string,
  password: string | undefined,
  callback: ValidateCallback<User>,
) => ValidateResult<User> | PromiseLike<ValidateResult<User>>;

export interface Lookup {
  /** Falsy for a refusal. */
  readonly user: unknown;
  readonly message?: unknown;
  /** What was returned in place of a user. It counts as a wrong password, and then goes to the error handling. */
  readonly error?: Error;
  /** When this changes, the account's logins end. It goes into the token, so it must be short and no secret. */
  readonly version?: string;
  /** What the directory has of the user, where the lookup has read that anyway. */
  readonly member?: AccountStatus | undefined;
  /** The account's own name, where it was found by another. */
  readonly username?: string;
}

/** `presentedVersion` lets a cache that is behind the login look again. */
export type LookUpUser = (
  username: string,
  password: string | undefined,
  presentedVersion?: string,
) => Eventually<Lookup>;

export function toLookup(source: string, answer: unknown, message?: unknown): Lookup {
  return isError(answer) ? { user: undefined, error: answer } : { user: asUser(source, answer), message };
}

/** What `validate` answered, to be read outside its own call. It throws what `validate` threw. */
type Outcome = () => Eventually<Lookup>;

function fromCallback(success: unknown, user: unknown, message: unknown): Eventually<Lookup> {
  // Both are truthy, and neither means that the password was right.
  throwIfError(success);
  if (isThenable(success)) {
    return after(success, () => {
      throw badCallback(
        "validate passed a promise to its callback in place of true or false. Await it first.",
      );
    });
  }
  return after(success ? user : undefined, (found) => toLookup("validate", found, message));
}

/** Gives both forms of `validate` one shape. The first answer counts, and one that comes at once is given at once. */
export function createUserLookup(validate: Validate<unknown>): LookUpUser {
  let style = callingStyle(validate, 2);
  return (username, password) => {
    let early: Outcome | undefined;
    let settle = (outcome: Outcome): void => {
      early ??= outcome;
    };
    const fail = (error: unknown): void =>
      settle(() => {
        throw error;
      });
    const callback: ValidateCallback<unknown> = (success, user, message) => {
      // This settles the matter for a wrapper, and for a bound function that hid its third parameter.
      style = "callback";
      settle(() => fromCallback(success, user, message));
    };
    const returned = (user: unknown): void => {
      if (style === "return") settle(() => toLookup("validate", user));
    };
    try {
      const answer = validate(username, password, callback);
      if (isThenable(answer)) Promise.resolve(answer).then(returned, fail);
      else returned(answer);
    } catch (error) {
      fail(error);
    }
    if (early) return early();
    const endWait =
      style === "wrapper" ? limitWrapperWait("validate", "(username, password)", fail) : undefined;
    return new Promise((resolve, reject) => {
      settle = (outcome) => {
        settle = () => {};
        endWait?.();
        try {
          resolve(outcome());
        } catch (error) {
          reject(error);
        }
      };
    });
  };
}
