import type { Captures } from "../core/exchange.js";
import { isCaselessId } from "../core/hex-ids.js";
import { LIMITS } from "../core/limits.js";
import type { Budget } from "../core/rights.js";
import type { Dialect } from "../core/routing.js";
import type { Literal, Param, Pattern, Token, Wildcard } from "./pattern.js";
import { UnreadablePath } from "./readings.js";
import { foldCase, lowerAscii } from "./spelling.js";
import type { Constraint } from "./syntax.js";

/**
 * `routed` is the router's own comparison. `lenient` forgives case and a final slash. `collapsed` forgives
 * doubled slashes too, and so does `mounted`, which leaves those before a wildcard in its value.
 */
export type Tolerance = "routed" | "lenient" | "mounted" | "collapsed";

/** A step here is slower than one of a condition. */
const BUDGET_STEPS_A_STEP = 4;

function decode(text: string): string {
  try {
    return text.includes("%") ? decodeURIComponent(text) : text;
  } catch {
    // The pattern's text matched the middle of an escape.
    throw new UnreadablePath();
  }
}

/** Matches one text against one pattern, and divides it as the dialect's router would. */
export class Matcher {
  private steps: number = LIMITS.pathSteps;
  private tokens: readonly Token[];
  private readonly lenient: boolean;
  private readonly findMyWay: boolean;

  /** `splitsEarly` is find-my-way 7's way with `:a-:b`, where `b` may hold the separator. */
  constructor(
    private readonly pattern: Pattern,
    private readonly text: string,
    private readonly dialect: Dialect,
    private readonly tolerance: Tolerance,
    private readonly budget: Budget | undefined,
    private readonly splitsEarly = false,
  ) {
    this.tokens = pattern.tokens;
    this.lenient = tolerance !== "routed";
    this.findMyWay = dialect.router === "find-my-way";
  }

  match(): Captures | undefined {
    let captures = this.from(0, 0);
    for (let index = 0; !captures; index++) {
      const tokens = this.pattern.alternatives?.[index];
      if (!tokens) break;
      this.tokens = tokens;
      captures = this.from(0, 0);
    }
    return captures;
  }

  private from(first: number, start: number): Captures | undefined {
    this.spend(1);
    let at = start;
    for (let index = first, token = this.tokens[index]; token; token = this.tokens[++index]) {
      if (token.kind === "param") return this.param(token, index, at);
      if (token.kind === "wildcard") return this.wildcard(token, index, at);
      at =
        token.kind === "slash" ? this.afterSlash(at, this.tokens[index + 1]) : this.afterLiteral(token, at);
      if (at === -1) return undefined;
    }
    return this.endsAt(at) ? {} : undefined;
  }

  spend(steps: number): void {
    this.budget?.spend(steps * BUDGET_STEPS_A_STEP);
    this.steps -= steps;
    if (this.steps < 0) throw new UnreadablePath();
  }

  private afterSlash(at: number, next?: Token): number {
    if (this.text[at] !== "/") return -1;
    let end = at + 1;
    const collapses =
      this.tolerance === "collapsed" || (this.tolerance === "mounted" && next?.kind !== "wildcard");
    while (collapses && this.text[end] === "/") end++;
    this.spend(end - at - 1);
    return end;
  }

  private afterLiteral(literal: Literal, at: number): number {
    const wanted = this.findMyWay ? literal.unreserved : literal.sent;
    const end = at + wanted.length;
    if (this.text.startsWith(wanted, at)) return end;
    if (lowerAscii(this.text.slice(at, end)) === lowerAscii(wanted)) {
      return this.lenient || !this.dialect.caseSensitive || isCaselessId(wanted) ? end : -1;
    }
    const foldedEnd = at + literal.folded.length;
    return this.lenient && foldCase(this.text.slice(at, foldedEnd)) === literal.folded ? foldedEnd : -1;
  }

  private endsAt(at: number): boolean {
    const { text } = this;
    const hasSlash = at < text.length;
    if (hasSlash && this.afterSlash(at) !== text.length) return false;
    return hasSlash === this.pattern.endsWithSlash || at === 0 || this.lenient || !this.dialect.strictSlash;
  }

  private satisfies({ exact, anyCase, payFor }: Constraint, value: string): boolean {
    this.spend(value.length / 8);
    const seen = this.findMyWay ? decode(value) : value;
    payFor(this, seen);
    if (exact.test(seen)) return true;
    return anyCase.test(seen) && (this.lenient || !this.dialect.caseSensitive);
  }

  /** Whether the value keeps clear of the text that parts it from its neighbour. */
  private isApart({ separator, followsDot, isExtension }: Param, value: string): boolean {
    const express4 = this.dialect.router === "express4";
    const stop = followsDot && (express4 || isExtension) ? "." : separator;
    if (stop === undefined || (this.splitsEarly && !isExtension)) return true;
    this.spend(value.length / 8);
    return !value.toLowerCase().includes(stop.toLowerCase()) || (!express4 && value === stop);
  }

  /** find-my-way 7 lets an empty segment pass for any parameter, whatever its constraint or its neighbours. */
  private skipEmptySegment({ name }: Param, index: number, at: number): Captures | undefined {
    if ((this.text[at] ?? "/") !== "/") return undefined;
    const slash = this.tokens.findIndex(({ kind }, position) => position > index && kind === "slash");
    const captures = this.from(slash === -1 ? this.tokens.length : slash, at);
    return captures && { [name]: "", ...captures };
  }

  private param(param: Param, index: number, start: number): Captures | undefined {
    const { text, dialect } = this;
    const { constraint } = param;
    const skipped = this.lenient && dialect.emptyParams && this.skipEmptySegment(param, index, start);
    if (skipped) return skipped;
    const spans = constraint?.takesSlash && (this.lenient || !this.findMyWay);
    const slash = spans ? -1 : text.indexOf("/", start);
    const longest = slash === -1 ? text.length : slash;
    const fillsSegment = !spans && (this.tokens[index + 1]?.kind ?? "slash") === "slash";
    const mayBeEmpty = constraint !== undefined || (this.lenient && dialect.emptyParams);
    const shortest = Math.max(fillsSegment ? longest : 0, mayBeEmpty ? start : start + 1);
    const greedy = constraint !== undefined || (dialect.router === "express5" && !param.precedesWildcard);
    for (let tried = 0; tried <= longest - shortest; tried++) {
      const end = greedy ? longest - tried : shortest + tried;
      const captures = this.from(index + 1, end);
      if (!captures) continue;
      const value = text.slice(start, end);
      if (!(constraint ? this.satisfies(constraint, value) : this.isApart(param, value))) continue;
      if (!Object.hasOwn(captures, param.name)) captures[param.name] = decode(value);
      return captures;
    }
    return undefined;
  }

  private wildcard({ name, named }: Wildcard, index: number, start: number): Captures | undefined {
    for (let end = this.text.length; end >= (named ? start + 1 : start); end--) {
      const captures = this.from(index + 1, end);
      if (!captures) continue;
      const value = this.text.slice(start, end);
      if (!Object.hasOwn(captures, name))
        captures[name] = named ? value.split("/").map(decode) : decode(value);
      return captures;
    }
    return undefined;
  }
}
