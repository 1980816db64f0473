import { createMeter, type Meter } from "../conditions/regexp-meter.js";
import {
  canMatchCharacter,
  countChoices,
  type RegExpAllowance,
  vetRegExp,
} from "../conditions/regexp-vetting.js";
import { CansecError, TextFault } from "../core/errors.js";
import { LIMITS } from "../core/limits.js";
import type { Budget } from "../core/rights.js";

export interface Constraint {
  readonly exact: RegExp;
  readonly anyCase: RegExp;
  readonly takesSlash: boolean;
  /** Pays for testing a value, which cannot be stopped once it has begun. */
  readonly payFor: (budget: Budget, value: string) => void;
}

export type Part =
  | { readonly kind: "text"; readonly text: string }
  | {
      readonly kind: "param";
      readonly name: string;
      readonly constraint?: Constraint;
      readonly isExtension?: boolean;
    }
  | { readonly kind: "wildcard"; readonly name: string; readonly named: boolean }
  | { readonly kind: "optional"; readonly parts: readonly Part[] };

const NAME = /[$\p{ID_Continue}]+/uy;
const CLOSERS: Readonly<Record<string, string>> = { "{": "}", "(": ")?" };
const SUPPORTED = String.raw`A path takes :name, :name?, :name(\d+), .:format?, *, *name, (/*)? and {/:name}`;

export const tooManyForms = (): TextFault =>
  new TextFault("The path has too many optional parts. Split it over several rows.");

/** The meter is slow, so it is left out where even the worst search is short. It cannot follow a backreference. */
function metering(regexp: RegExp): Constraint["payFor"] {
  const choices = /\\[1-9k]/.test(regexp.source) ? 0 : countChoices(regexp);
  let meter: Meter | undefined;
  return (budget, value) => {
    if ((value.length + 1) ** choices <= LIMITS.pathSteps) return;
    meter ??= createMeter(regexp);
    meter(budget, value, false);
  };
}

function readConstraint(source: string, offset: number, allowance: RegExpAllowance | undefined): Constraint {
  // Express 4 reads (*) as "anything".
  const body = source === "*" ? ".*" : source;
  try {
    const anyCase = new RegExp(`^(?:${body})$`, "i");
    vetRegExp(anyCase, allowance);
    return {
      exact: new RegExp(anyCase, ""),
      anyCase,
      takesSlash: canMatchCharacter(anyCase, "/"),
      payFor: metering(anyCase),
    };
  } catch (error) {
    if (error instanceof CansecError) throw error;
    const invalid = `(${source}) in the path is not a valid regular expression. Fix it, or leave it out.`;
    throw new TextFault(error instanceof TextFault ? error.message : invalid, offset);
  }
}

/** Reads the path syntaxes of Express 4 and 5 alike. Throws a TextFault for anything else. */
export function parsePath(source: string, allowance?: RegExpAllowance): Part[] {
  if (source.length > LIMITS.pathLength)
    throw new TextFault(
      `The path is over ${LIMITS.pathLength} characters long. Split it over several rules.`,
    );
  let groups = 0;
  let at = 0;
  let unnamed = 0;

  function take(text: string): boolean {
    const found = source.startsWith(text, at);
    if (found) at += text.length;
    return found;
  }

  function takeName(): string | undefined {
    NAME.lastIndex = at;
    const name = NAME.exec(source)?.[0];
    at += name?.length ?? 0;
    return name;
  }

  function takeConstraint(): Constraint | undefined {
    // In `:id(/*)?` the brackets are an optional part.
    if (source[at] !== "(" || source[at + 1] === "/") return undefined;
    const start = at;
    let depth = 0;
    for (const token of source.slice(start).matchAll(/\\.|\[(?:\\.|[^\]\\])*\]|[()]/g)) {
      if (token[0] === "(") depth++;
      if (token[0] !== ")" || --depth > 0) continue;
      at = start + token.index + 1;
      return readConstraint(source.slice(start + 1, at - 1), start, allowance);
    }
    throw new TextFault(`The "(" in the path is never closed. Add ")".`, start);
  }

  function takeParam(parts: Part[]): Part {
    const name = takeName();
    if (!name)
      throw new TextFault(String.raw`The ":" in the path needs a name. For a plain colon, write \:.`, at - 1);
    const param = { kind: "param", name, constraint: takeConstraint() } as const;
    if (source[at] === "*")
      throw new TextFault(`":${name}*" is not supported. Write "/:${name}(/*)?" or "/*${name}".`, at);
    if (!take("?")) return param;
    // The slash or dot before an optional parameter is optional with it.
    const last = parts.at(-1);
    return {
      kind: "optional",
      parts: last?.kind === "text" && /^[/.]$/.test(last.text) ? [...parts.splice(-1), param] : [param],
    };
  }

  function takePart(parts: Part[]): Part {
    const character = source[at++] ?? "";
    const placeholder = /^\/\{(\w+)\}/.exec(source.slice(at - 2))?.[1];
    if (character === "{" && placeholder) {
      throw new TextFault(
        `{${placeholder}} would be optional text, not a parameter. Write ":${placeholder}".`,
        at - 1,
      );
    }
    if (/^\(\.[*+]\)(?!\?)/.test(source.slice(at - 1))) {
      throw new TextFault(`A path is not a regular expression. For "anything", write *.`, at - 1);
    }
    const closer = CLOSERS[character];
    if (closer) return { kind: "optional", parts: takeParts(closer, at - 1) };
    if (character === ":") return takeParam(parts);
    if (character === "*") {
      const name = takeName();
      return { kind: "wildcard", name: name ?? String(unnamed++), named: name !== undefined };
    }
    if (character === "\\" && /[^\w/]/.test(source[at] ?? "a"))
      return { kind: "text", text: source[at++] ?? "" };
    if (character === "?" || character === "#") {
      throw new TextFault(
        `A path has no query or fragment. To test a query value, give the row params: {"name": "value"}.`,
        at - 1,
      );
    }
    if (/[\\)}[\]+|^]/.test(character)) {
      throw new TextFault(
        `"${character}" has no meaning here. ${SUPPORTED}. Put \\ before a plain "${character}".`,
        at - 1,
      );
    }
    return { kind: "text", text: character };
  }

  function takeParts(closer?: string, opened = 0): Part[] {
    // Each group adds a form of the path, and these functions recurse.
    if (closer && ++groups >= LIMITS.pathVariants) throw tooManyForms();
    const parts: Part[] = [];
    while (!(closer && take(closer))) {
      if (at < source.length) parts.push(takePart(parts));
      else if (closer)
        throw new TextFault(`This group in the path is never closed. Add "${closer}".`, opened);
      else break;
    }
    return parts;
  }

  return takeParts();
}
