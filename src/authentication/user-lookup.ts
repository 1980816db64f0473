import { callingStyle, limitWrapperWait } from "../core/calling-style.js";
import { badCallback } from "../core/errors.js";
import { after, attempt, isThenable } from "../core/eventually.js";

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
  login: string,
  password: string | undefined,
  callback: ValidateCallback<User>,
) => ValidateResult<User> | PromiseLike<ValidateResult<User>>;

export interface Lookup {
  /** Falsy for a refusal. */
  readonly user: unknown;
  readonly message?: unknown;
  /** When this changes, the account's logins end. It goes into the token, so it must be short and no secret. */
  readonly version?: string;
}

export type LookUpUser = (login: string, password: string | undefined) => Promise<Lookup>;

async function fromCallback(success: unknown, user: unknown, message: unknown): Promise<Lookup> {
  // Both are truthy, and neither means that the password was right.
  if (success instanceof Error) throw success;
  if (isThenable(success)) {
    await success;
    throw badCallback("validate passed a promise to its callback in place of true or false. Await it first.");
  }
  return { user: success ? await user : undefined, message };
}

/** Gives both forms of `validate` one shape. The first answer counts. */
export function createUserLookup(validate: Validate<unknown>): LookUpUser {
  let style = callingStyle(validate, 2);
  return async (login, password) => {
    let endWait: (() => void) | undefined;
    const answer = new Promise<Parameters<typeof fromCallback>>((resolve, reject) => {
      if (style === "wrapper") endWait = limitWrapperWait("validate", "(login, password)", reject);
      const callback: ValidateCallback<unknown> = (success, user, message) => {
        // This settles the matter for a wrapper, and for a bound function that hid its third parameter.
        style = "callback";
        resolve([success, user, message]);
      };
      const returned = (user: unknown): void => {
        if (style === "return") resolve([true, user, undefined]);
      };
      attempt(() => after(validate(login, password, callback), returned), reject);
    });
    return fromCallback(...(await answer.finally(endWait)));
  };
}
