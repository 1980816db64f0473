import { after } from "../../support/eventually.js";
import type { TokenCookie } from "../response/token-cookie.js";
import type { Tokens } from "../tokens/tokens.js";
import { Failure, type WayIn } from "./method.js";
import { byToken } from "./token.js";

/** A token of ours that the browser sends by itself. One that has expired is no claim to be anyone. */
export function byTokenCookie(tokens: Tokens, cookie: TokenCookie): WayIn {
  return (exchange) => {
    const text = cookie.read(exchange);
    if (text === undefined) return undefined;
    return after(byToken(tokens, text), (found) =>
      found instanceof Failure ? undefined : { ...found, isCookie: true, isAmbient: true },
    );
  };
}
