import type { Exchange } from "../core/exchange.js";
import { queryStringOf } from "../core/routing.js";
import type { Fields } from "../support/fields.js";
import { badRequest } from "./answers.js";

/** Not the framework's query, whose shape depends on the app's parser. */
export const queryOf = (exchange: Exchange): URLSearchParams =>
  new URLSearchParams(queryStringOf(exchange.target));

/** A name that we ignored might have been meant to narrow the request. */
export function refuseUnknown(
  place: "body" | "query",
  given: Iterable<string>,
  known: readonly string[],
): void {
  const unknown = [...given].find((name) => !known.includes(name));
  if (unknown !== undefined)
    throw badRequest(
      `The ${place} cannot have ${JSON.stringify(unknown)}. It takes ${known.join(", ") || "nothing"}.`,
    );
}

/** For a change, which reads only these fields of its body, and no query. */
export function refuseOtherInput(exchange: Exchange, body: Fields, fields: readonly string[]): void {
  refuseUnknown("body", Object.keys(body), fields);
  refuseUnknown("query", queryOf(exchange).keys(), []);
}
