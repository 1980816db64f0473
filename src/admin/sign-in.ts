import type { Exchange } from "../core/exchange.js";
import { AUTHENTICATED, refusal, type Verdict } from "../core/verdict.js";
import { Rejection } from "../site/answers.js";
import type { Fields } from "../support/fields.js";
import { type AccessCheck, WRONG_CREDENTIALS } from "./access-check.js";
import { mountedOn, type Settings } from "./settings.js";
import { noAccounts } from "./users/obstacles.js";

/** Gives a challenge where a code must follow, and nothing once an administrator is in. It throws a Rejection otherwise. */
export type SignInStep = (exchange: Exchange, body: Fields) => Promise<{ challenge: string } | undefined>;

/** With `accounts()` mounted its login is used, since only that can ask for a code. */
export function createSignIn(settings: Settings, accessCheck: AccessCheck): Map<string, SignInStep> {
  /** `onDecision` hears of it as it does of `cansec.login`. */
  async function through(exchange: Exchange, step: Promise<object>): ReturnType<SignInStep> {
    const report = (verdict: Verdict) => settings.reported(() => verdict, "login")(exchange);
    const answer = await step.catch(async (error) => {
      if (!(error instanceof Rejection) || ![401, 429].includes(error.status)) throw error;
      const { status, code, headers } = error;
      await report(refusal(status, status === 429 ? "throttled" : "wrong-credentials", error.message));
      throw code === "wrong-credentials" ? new Rejection(status, code, WRONG_CREDENTIALS, headers) : error;
    });
    if ("challenge" in answer) {
      await report(refusal(401, "second-factor-required", "secondfactorrequired"));
      return { challenge: String(answer.challenge) };
    }
    await report(AUTHENTICATED);
    await accessCheck.guard(exchange);
    return undefined;
  }

  const withPassword: SignInStep = async (exchange, body) => {
    const mounted = mountedOn(settings);
    const { username, password } = body;
    if (mounted && typeof username === "string" && typeof password === "string")
      return through(exchange, mounted.logIn(exchange, { email: username, password }));
    await accessCheck.logIn(exchange, body);
    return undefined;
  };

  const withCode: SignInStep = async (exchange, body) => {
    const mounted = mountedOn(settings);
    if (!mounted) throw noAccounts("A login with a code");
    return through(exchange, mounted.logInWithCode(exchange, body));
  };

  return new Map([
    ["login", withPassword],
    ["loginWithCode", withCode],
  ]);
}
