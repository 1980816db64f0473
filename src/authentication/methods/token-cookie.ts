import { after } from "../../support/eventually.js";
import type { WayIn } from "../proof.js";
import type { TokenCookie } from "../response/token-cookie.js";
import { InvalidToken } from "../tokens/invalid-token.js";
import type { Tokens } from "../tokens/tokens.js";

/** A token of ours that the browser sends by itself. One that does not verify makes the request anonymous. */
export function byTokenCookie(tokens: Tokens, cookie: TokenCookie): WayIn {
  return (exchange) => {
    const text = cookie.read(exchange);
    if (text === undefined) return undefined;
    return after(tokens.verify(text), (token) =>
      token instanceof InvalidToken
        ? undefined
        : { kind: "token-cookie" as const, username: token.username, record: token, token },
    );
  };
}
