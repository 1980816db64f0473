import { canMatchCharacter, vetRegExp } from "../conditions/regexp-vetting.js";
import { TextFault } from "../core/errors.js";

export interface Constraint {
  readonly exact: RegExp;
  readonly anyCase: RegExp;
  readonly takesSlash: boolean;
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

function readConstraint(source: string, offset: number): Constraint {
  // Express 4 reads (*) as "anything".
  const body = source === "*" ? ".*" : source;
  try {
    const anyCase = new RegExp(`^(?:${body})$`, "i");
    vetRegExp(anyCase);
    return { exact: new RegExp(anyCase, ""), anyCase, takesSlash: canMatchCharacter(anyCase, "/") };
  } catch (error) {
    const invalid = `(${source}) in the path is not a valid regular expression. Mend it, or leave it out.`;
    throw new TextFault(error instanceof TextFault ? error.message : invalid, offset);
  }
}

/** Reads the path syntaxes of Express 4 and 5 alike. Throws a TextFault for anything else. */
export function parsePath(source: string): Part[] {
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
      return readConstraint(source.slice(start + 1, at - 1), start);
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
      throw new TextFault(`A path is no regular expression. For "anything", write *.`, at - 1);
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
