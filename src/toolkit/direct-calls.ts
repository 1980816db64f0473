import type { ServerResponse } from "node:http";
import {
  checkOptions,
  checkValue,
  FUNCTION,
  type OptionType,
  refuseOption,
  TEXT,
} from "../app-code/option-checks.js";
import type { IssuedToken, LoginCore } from "../authentication/login-core.js";
import { badOption, kindOf, messageOf } from "../core/errors.js";
import type { AuthMethod, Check, Exchange } from "../core/exchange.js";
import { LIMITS } from "../core/limits.js";
import type { Realm } from "../core/realm.js";
import { AUTHENTICATED, type Refusal, refusal } from "../core/verdict.js";
import { FetchExchange } from "../frameworks/fetch/exchange.js";
import type { ExchangeSettings, Framework } from "../frameworks/framework.js";
import { NodeExchange } from "../frameworks/node/exchange.js";
import type { NodeRequest } from "../frameworks/node/request.js";
import { isFetchRequest } from "../frameworks/web/messages.js";
import { attempt } from "../support/eventually.js";
import { isObject } from "../support/fields.js";
import { createReporter } from "./decisions.js";
import type { Callbacks } from "./options.js";

/** What `authenticate` gives: a user, a refusal, or neither for an anonymous caller. */
export interface AuthenticateResult<User = unknown> {
  user?: User;
  /** Absent for a user that `userFrom` gave. */
  method?: AuthMethod;
  refusal?: Refusal;
}

/** Node's request, a Fetch `Request`, or what the instance's framework gives a handler. */
type AnyRequest<App extends Callbacks> = { readonly headers: object } | App["handlerArguments"][0];

/** The calls that are no middleware. */
export interface DirectCalls<User, App extends Callbacks> {
  /**
   * Finds the user of any request, such as a WebSocket upgrade. It writes no response, so it renews no token or session.
   * @example const { user, refusal } = await cansec.authenticate(request);
   */
  authenticate(
    request: AnyRequest<App>,
    options?: { address?: string | undefined },
  ): Promise<AuthenticateResult<User>>;
  /**
   * Calls `onEnd` once, when the request's login has ended or can no longer be checked. Gives the function that stops watching.
   * @example socket.on("close", cansec.watchLogin(request, () => socket.close(1008)));
   */
  watchLogin(
    request: AnyRequest<App>,
    onEnd: (refusal: Refusal) => unknown,
    options?: { seconds?: number | undefined },
  ): () => void;
  /**
   * Begins a login for a user without their password, and gives its token. It rejects for an unknown user.
   * With `secondFactor`, you vouch that one was used.
   * @example const { token } = await cansec.issueToken("ann");
   */
  issueToken(username: Username, options?: { secondFactor?: boolean | undefined }): Promise<IssuedToken>;
  /**
   * Logs the request in as this user, as `login` would: after a registration, or a check of your own.
   * @example await cansec.signIn(req, res, username);
   */
  signIn(
    ...args:
      | [...Required<App["handlerArguments"]>, username: Username]
      | [App["handlerArguments"][0], username: Username]
  ): Promise<IssuedToken>;
}

/** What a user logs in with. An account of the directory can also be named by `{ id }`. */
type Username = string | { readonly id: string };

export interface DirectCallSettings {
  readonly realm: Realm;
  readonly logins: LoginCore;
  readonly framework: Framework<unknown>;
  readonly adapterSettings: ExchangeSettings;
  /** Makes the Check that finds the user. `isOwn` says that the app's callbacks know the request's kind. */
  readonly identify: (isOwn: boolean) => Check;
  /** Loads the roles of the user that a Check finds. */
  readonly loadRoles: (check: Check) => Check;
}

const SECONDS: OptionType = {
  expected: "a number of seconds, from 0.01 to 86,400",
  accepts: (value) => typeof value === "number" && value >= 0.01 && value <= 86_400,
};

export function createDirectCalls<User, App extends Callbacks>(
  settings: DirectCallSettings,
): DirectCalls<User, App> {
  const { realm, logins, framework, adapterSettings, identify, loadRoles } = settings;
  const { warnOnce } = adapterSettings;
  const [identifyOwn, identifyOther] = [identify(true), identify(false)];
  // With no listeners, since each connection would fill the log.
  const unreported = createReporter([], () => undefined, warnOnce);

  function exchangeOf(caller: string, request: unknown, address?: string): Exchange {
    const isOwn = isObject(request) && framework.owns(request);
    if (!isObject(request) || !(isObject(request.headers) || (isOwn && isObject(request.req))))
      throw badOption(
        `${caller}() takes a Node request or a Fetch Request, but got ${kindOf(request)} that has no headers.`,
      );
    const given = {
      warnOnce,
      clientAddress: address ? () => address : isOwn ? adapterSettings.clientAddress : undefined,
    };
    const exchange = isOwn
      ? framework.exchangeOf([request], given)
      : isFetchRequest(request)
        ? new FetchExchange(request, undefined, undefined, given)
        : new NodeExchange(request as NodeRequest, {} as ServerResponse, given);
    exchange.enterRealm(realm);
    return exchange;
  }

  return {
    async authenticate(request, options = {}) {
      checkOptions("authenticate()", options, { address: TEXT }, refuseOption);
      const exchange = exchangeOf("authenticate", request, options.address);
      const verdict = await (framework.owns(request) ? identifyOwn : identifyOther)(exchange);
      if (!verdict.allowed) return { refusal: { ...verdict } };
      const { user, method } = exchange.identity ?? {};
      return user ? { user: user as User, ...(method && { method }) } : {};
    },

    watchLogin(request, onEnd, options = {}) {
      checkValue("the listener given to watchLogin()", onEnd, FUNCTION);
      checkOptions("watchLogin()", options, { seconds: SECONDS }, refuseOption);
      const exchange = exchangeOf("watchLogin", request);
      const { check, schedule } = logins.watch(exchange);
      const checkAgain = unreported(loadRoles(check), "watchLogin");
      let isWatching = true;
      const unschedule = schedule(
        options.seconds ? options.seconds * 1000 : LIMITS.watchLoginMs,
        async () => {
          const verdict = await Promise.resolve(exchange)
            .then(checkAgain)
            .catch((error) => ({ ...refusal(500, "error", "error"), detail: messageOf(error) }));
          if (verdict.allowed || !isWatching) return;
          stop();
          exchange.identity = undefined;
          attempt(
            () => onEnd({ ...verdict }),
            (error) => warnOnce("watch-login", `The listener of watchLogin() failed: ${messageOf(error)}`),
          );
        },
      );
      function stop(): void {
        isWatching = false;
        unschedule();
      }
      return stop;
    },

    async issueToken(username, options) {
      // Not checked as options are, since `names.map(cansec.issueToken)` passes a position here.
      return logins.issueToken(username, Object(options).secondFactor === true);
    },

    async signIn(...args) {
      const [request] = args;
      if (args.length < 2 || !isObject(request) || !framework.owns(request))
        throw badOption(
          "signIn() takes what a handler is given, and then the username. With no request, use issueToken().",
        );
      const exchange = framework.exchangeOf(args.slice(0, -1), adapterSettings);
      if (exchange.canRespond === false)
        throw badOption(
          "signIn() has no response to write to. Call it before you answer, with the response or within protect().",
        );
      exchange.enterRealm(realm);
      const issued = await logins.signIn(exchange, args.at(-1));
      await loadRoles(() => AUTHENTICATED)(exchange);
      return issued;
    },
  };
}
