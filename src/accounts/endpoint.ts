import type { Exchange } from "../core/exchange.js";
import { type Endpoint, type Input, runEndpoint } from "../site/endpoint.js";
import type { Fields } from "../support/fields.js";
import type { Accounts } from "./accounts.js";
import { type Caller, callerOf } from "./caller.js";
import { rejection } from "./rejections.js";

/** What an endpoint's handler is given, by who may call it. */
interface Callers {
  anyone: Exchange;
  user: Caller;
  /** Also a user who has yet to set up the second factor that a role of theirs needs. */
  "partial-login": Caller;
}

export type AccountEndpoint<Declared extends Input = Input, Output = unknown> = Endpoint<
  Accounts,
  unknown,
  Declared,
  Output
>;

/** It only types the handler, and keeps the method, the path, the input and the output for a client to infer. */
export const endpoint = <
  Method extends "GET" | "POST",
  Path extends string,
  Access extends keyof Callers,
  Declared extends Input,
  Output,
>(
  declared: Endpoint<Accounts, Callers[Access], Declared, Output> & {
    method: Method;
    path: Path;
    access: Access;
  },
) => declared;

/** The one way to an endpoint, for the JSON API, the pages and the console. `known` is a caller whom a page has found already. */
export async function callEndpoint<Declared extends Input, Output>(
  accounts: Accounts,
  declared: AccountEndpoint<Declared, Output>,
  exchange: Exchange,
  body: Fields,
  known?: Caller,
): Promise<Output> {
  const caller = declared.access === "anyone" ? undefined : (known ?? (await callerOf(accounts, exchange)));
  if (caller?.owesSecondFactor && declared.access !== "partial-login")
    throw rejection("second-factor-required");
  return runEndpoint(declared, accounts, caller ?? exchange, exchange, body);
}
