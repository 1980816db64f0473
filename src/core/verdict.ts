/** Where a rule stands. For rules given as an object, `line` is the row's number. */
export interface RulePlace {
  readonly file: string;
  readonly line: number;
}

/** Why a request was admitted. The codes are stable. */
export type AdmissionReason =
  "anonymous" | "authenticated" | "guard-passed" | "not-applicable" | "open" | "no-rule" | "rules-passed";

/** Why a request was refused. The codes are stable. */
export type RefusalReason =
  | "malformed-credentials"
  | "wrong-credentials"
  | "invalid-token"
  | "unknown-user"
  | "login-ended"
  | "throttled"
  | "cross-site"
  | "credentials-required"
  | "second-factor-required"
  | "recent-login-required"
  | "unavailable"
  | "unauthenticated"
  | "guard-failed"
  | "forbidden-field"
  | "bad-path"
  | "condition-false"
  | "condition-threw"
  | "condition-promise"
  | "deny-all"
  | "denied"
  | "no-allow"
  | "missing-loader"
  | "loader-answered"
  | "error";

export interface Admission {
  readonly allowed: true;
  readonly status: 200;
  readonly reason: AdmissionReason;
  readonly rule?: RulePlace;
  /** Another caller might have been refused, so no shared cache may keep the response. */
  readonly isPersonal?: true;
}

/** A refusal, as `onRefusal` receives it. */
export interface Refusal {
  readonly allowed: false;
  readonly status: number;
  readonly reason: RefusalReason;
  /** The body of the default answer. */
  readonly message: string;
  /** Where `setUnauthenticatedCode` sends the caller. */
  readonly location?: string;
  /** Seconds for the `Retry-After` header. */
  readonly retryAfter?: number;
  readonly rule?: RulePlace;
  /** What a condition threw, what is wrong with a token, or what is unavailable. It is for the developer, and is never sent. */
  readonly detail?: string;
}

export type Verdict = Admission | Refusal;

/** A verdict without its HTTP answer: what `explain` and `onDecision` report. */
export interface Decision {
  allowed: boolean;
  status: number;
  reason: AdmissionReason | RefusalReason;
  rule?: RulePlace;
  /** What a condition threw, what is wrong with a token, or what is unavailable. */
  detail?: string;
}

export function admission(reason: AdmissionReason, rule?: RulePlace): Admission {
  return { allowed: true, status: 200, reason, rule };
}

export function personalAdmission(reason: AdmissionReason, rule?: RulePlace): Admission {
  return { allowed: true, status: 200, reason, rule, isPersonal: true };
}

/** The verdict, made personal if the request also needed `other` and that is personal. */
export const alongWith = (verdict: Verdict, other: Verdict): Verdict =>
  verdict.allowed && other.allowed && other.isPersonal && !verdict.isPersonal
    ? personalAdmission(verdict.reason, verdict.rule)
    : verdict;

export const GUARD_PASSED = personalAdmission("guard-passed");
export const AUTHENTICATED = admission("authenticated");
export const NOT_APPLICABLE = admission("not-applicable");

export function refusal(status: number, reason: RefusalReason, message: string, rule?: RulePlace): Refusal {
  return { allowed: false, status, reason, message, rule };
}

export const BAD_PATH = refusal(400, "bad-path", "badrequest");

export function forbidden(reason: RefusalReason, rule?: RulePlace): Refusal {
  return refusal(403, reason, "unauthorized", rule);
}

/** The request came with a token, and that is what was refused. */
export const isTokenRefusal = (reason: RefusalReason): boolean =>
  reason === "invalid-token" || reason === "unknown-user" || reason === "login-ended";

/** The request has its answer already, so an adapter stops the chain and writes nothing more. */
export function alreadyAnswered(status: number, rule?: RulePlace): Refusal {
  return refusal(status, "loader-answered", "", rule);
}

/** What `setUnauthenticatedCode` takes. */
export interface UnauthenticatedAnswer {
  /** The status to send in place of 401. */
  code?: number;
  /** A `Location` header, for a redirect. */
  location?: string;
}

export function unauthenticated(answer: UnauthenticatedAnswer | undefined, rule?: RulePlace): Refusal {
  return {
    ...refusal(answer?.code ?? 401, "unauthenticated", "unauthenticated", rule),
    location: answer?.location,
  };
}

/** What an anonymous caller gets from a guard or a rule, whatever its status and its reason. */
export const asksForLogin = (verdict: Verdict): verdict is Refusal =>
  !verdict.allowed && verdict.message === "unauthenticated";

export function toDecision(verdict: Verdict): Decision {
  const { allowed, status, reason, rule } = verdict;
  const detail = verdict.allowed ? undefined : verdict.detail;
  return { allowed, status, reason, ...(rule && { rule: { ...rule } }), ...(detail && { detail }) };
}
