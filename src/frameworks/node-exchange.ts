import type { ServerResponse } from "node:http";
import { parse } from "node:querystring";
import { promisify } from "node:util";
import type { Eventually } from "../core/eventually.js";
import {
  type Captures,
  type Exchange,
  type Fields,
  type Identity,
  type Loaded,
  type Loader,
  USER_KEY,
} from "../core/exchange.js";
import { isObject, ownField } from "../core/fields.js";
import { runLoader } from "../core/loading.js";
import { expressPathsOf, pathOf, queryStringOf, type Routing } from "../core/routing.js";
import type { UnauthenticatedAnswer } from "../core/verdict.js";
import type { WarnOnce } from "../core/warnings.js";
import { expressRouting } from "./express-routing.js";
import { nodeLoaderHost } from "./node-loader-host.js";
import type { NodeRequest } from "./node-request.js";
import { isRestify, restifyParams, restifyRouting } from "./restify.js";

const IDENTITY = Symbol.for("cansec.identity");
// What we put at `req.user`. Anything else there is another authenticator's, and stays.
const OUR_REQ_USER = Symbol.for("cansec.reqUser");
const UNAUTHENTICATED_ANSWER = Symbol.for("cansec.unauthenticatedAnswer");
const FIELD_BEARING_TYPE =
  /^\s*(?:application\/(?:(?:[\w.-]+\+)?json|x-www-form-urlencoded)|multipart\/form-data)\s*(?:;|$)/i;

/** `req["X-CS-Auth"]` is the authority, so that an app which puts a user there is believed. */
export function identityOf(req: object | null | undefined): Identity | undefined {
  const user = (req as NodeRequest | undefined)?.[USER_KEY];
  if (!user) return undefined;
  const recorded = (req as NodeRequest)[IDENTITY] as Identity | undefined;
  return recorded?.user === user ? recorded : { user };
}

/** The Exchange for Express and restify, which both hand out Node's own request and response. */
export class NodeExchange implements Exchange {
  private parsedQuery: unknown;

  constructor(
    readonly request: NodeRequest,
    readonly response: ServerResponse,
    private readonly warnOnce: WarnOnce,
  ) {}

  get method(): string {
    // A method override may have written it in lower case.
    return (this.request.method ?? "GET").toUpperCase();
  }

  get path(): string {
    const { url = "/" } = this.request;
    return isRestify(this.request) ? this.request.getPath() : (expressPathsOf(url)[0] ?? pathOf(url));
  }

  get wholePath(): string {
    return pathOf(this.request.originalUrl ?? this.request.url ?? "/");
  }

  get address(): string | undefined {
    const { ip, socket } = this.request;
    return typeof ip === "string" ? ip : socket?.remoteAddress;
  }

  get host(): string | undefined {
    // Express takes `hostname` from this header where it trusts the proxy, but Express 4 drops the port.
    const forwarded = this.header("x-forwarded-host")?.split(",")[0]?.trim();
    const isTrusted = forwarded !== undefined && forwarded.replace(/:\d+$/, "") === this.request.hostname;
    return isTrusted ? forwarded : (this.header("host") ?? this.header(":authority"));
  }

  get params(): Fields {
    return isRestify(this.request) ? restifyParams(this.request) : (this.request.params ?? {});
  }

  get query(): unknown {
    // Express 5 parses it on every read. restify has a function there until its parser has run.
    if (this.parsedQuery === undefined) {
      const { query, url = "" } = this.request;
      this.parsedQuery = isObject(query) ? query : parse(queryStringOf(url), "&", "=", { maxKeys: 0 });
    }
    return this.parsedQuery;
  }

  get body(): unknown {
    return this.request.body;
  }

  get session(): Fields | undefined {
    const { session } = this.request;
    return isObject(session) ? session : undefined;
  }

  get user(): unknown {
    return this.request[USER_KEY] || undefined;
  }

  get identity(): Identity | undefined {
    return identityOf(this.request);
  }

  set identity(identity: Identity | undefined) {
    const { request } = this;
    if (!request.user || request.user === request[OUR_REQ_USER]) {
      request.user = identity?.user;
      request[OUR_REQ_USER] = identity?.user;
    }
    request[IDENTITY] = identity;
    request[USER_KEY] = identity?.user;
  }

  get unauthenticatedAnswer(): UnauthenticatedAnswer | undefined {
    return this.request[UNAUTHENTICATED_ANSWER] as UnauthenticatedAnswer | undefined;
  }

  set unauthenticatedAnswer(answer: UnauthenticatedAnswer | undefined) {
    this.request[UNAUTHENTICATED_ANSWER] = answer;
  }

  async renewSessionId(): Promise<void> {
    const { session } = this;
    const regenerate = session?.regenerate;
    if (typeof regenerate !== "function") return;
    const data = { ...session };
    await promisify(regenerate).call(session);
    Object.assign(this.session ?? {}, data);
  }

  header(name: string): string | undefined {
    const value = ownField(this.request.headers, name);
    return value === undefined ? undefined : String(value);
  }

  hasUnreadBody(): boolean {
    const hasBody =
      this.header("transfer-encoding") !== undefined || Number(this.header("content-length")) > 0;
    if (!hasBody || !FIELD_BEARING_TYPE.test(this.header("content-type") ?? "")) return false;
    // Express 4's parsers leave `{}` when they pass a body over.
    const { body, readableEnded } = this.request;
    if (readableEnded || (body && Object.keys(body).length > 0)) return false;
    this.warnOnce(
      "unread-body",
      "A guard, a rule or login looks for a field in a body that is not parsed yet, so it assumes the worst. Mount the body parser before it.",
    );
    return true;
  }

  routing(fullPath: boolean): Routing {
    return isRestify(this.request) ? restifyRouting(this.request) : expressRouting(this.request, fullPath);
  }

  load(loader: Loader, captures: Captures): Eventually<Loaded> {
    return runLoader(loader, nodeLoaderHost(this.request, this.response, this, captures));
  }

  responseHeader(name: string): string | undefined {
    return this.response.getHeader(name)?.toString();
  }

  setResponseHeader(name: string, value: string | undefined): void {
    if (this.response.headersSent) return;
    if (value === undefined) this.response.removeHeader(name);
    else this.response.setHeader(name, value);
  }
}
