import type { StringNode, ValueNode } from "@humanwhocodes/momoa";
import { momoa } from "../../support/packages.cjs";
import {
  checkDepth,
  mapValue,
  type Place,
  Problem,
  placeAt,
  type Report,
  readEach,
  START,
  type Value,
} from "./document.js";

function parseTree(text: string): ValueNode {
  const { parse } = momoa();
  try {
    // The parser never ends on a text that is cut off after a backslash.
    return parse(`${text}\n`, { mode: "json5" }).body;
  } catch (error) {
    if (error instanceof RangeError) checkDepth(START, Number.POSITIVE_INFINITY);
    const { message, offset = text.length } = error as Error & { offset?: number };
    const cause = message.replace(/(?: found)?\.? \(\d+:\d+\)$/, "");
    throw new Problem(
      placeAt(text, offset),
      `Not valid JSON: ${cause}. Look here or just before for a missing comma, quote or bracket.`,
    );
  }
}

/** JSON with comments, trailing commas and bare keys. */
export function parseJson(text: string, report: Report): Value {
  /** JSON5 reads "\d" as "d", and a path of `:id(d+)` would guard nothing. */
  function stringValue(node: StringNode): Value {
    const { start, end } = node.loc;
    const raw = text.slice(start.offset, end.offset);
    for (const { 1: escaped = "", index } of raw.matchAll(/\\(.)/gs)) {
      if (/["'\\/nrtu\n]/.test(escaped)) continue;
      const { line, column } = placeAt(raw, index);
      const place = { line: start.line + line - 1, column: line === 1 ? start.column + index : column };
      report(new Problem(place, `In a JSON string, \\${escaped} loses its backslash. Write \\\\${escaped}.`));
    }
    return {
      kind: "scalar",
      line: start.line,
      column: start.column,
      value: node.value,
      indent: raw.includes("\\") ? undefined : 1,
    };
  }

  function convert(node: ValueNode, depth: number): Value {
    const place: Place = { line: node.loc.start.line, column: node.loc.start.column };
    checkDepth(place, depth);
    switch (node.type) {
      case "Array":
        return {
          kind: "list",
          ...place,
          items: readEach(node.elements, ({ value }) => convert(value, depth + 1)),
        };
      case "Object":
        return mapValue(
          place,
          readEach(node.members, ({ name, value, loc: { start } }) => ({
            line: start.line,
            column: start.column,
            key: name.type === "String" ? name.value : name.name,
            value: convert(value, depth + 1),
          })),
          report,
        );
      case "String":
        return stringValue(node);
      case "Number":
      case "Boolean":
        return { kind: "scalar", ...place, value: node.value };
      case "Null":
        return { kind: "scalar", ...place, value: null };
      default:
        throw new Problem(place, `${node.type} is not a value for a rule file. Put it in quotes.`);
    }
  }

  return convert(parseTree(text), 0);
}
