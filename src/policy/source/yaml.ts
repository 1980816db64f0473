import type { ParsedNode, Scalar as YamlScalar } from "yaml";
import { LIMITS } from "../../core/limits.js";
import { yaml } from "../../support/packages.cjs";
import {
  checkDepth,
  mapValue,
  type Place,
  Problem,
  type Report,
  readEach,
  type Scalar,
  type Value,
} from "./document.js";

const QUOTE_IT = `Put quotes round a value that starts with * ! & { [ or @, or that holds ", ", ": " or " #".`;
const INDENT_IT = "Check the indentation of this line and the one above, which takes spaces and no tabs.";

/** An alias of a long text is work for whatever reads it, so the text counts as several values. */
const CHARACTERS_A_VALUE = 128;

/** The parser makes an Error for each token that it does not expect, and their stacks would fill the heap. */
function withoutStacks<Result>(run: () => Result): Result {
  const { stackTraceLimit } = Error;
  Reflect.set(Error, "stackTraceLimit", 0);
  try {
    return run();
  } finally {
    Reflect.set(Error, "stackTraceLimit", stackTraceLimit);
  }
}

export function parseYaml(text: string, report: Report): Value {
  const { isAlias, isMap, isScalar, LineCounter, parseDocument } = yaml();
  const lineCounter = new LineCounter();
  const document = withoutStacks(() =>
    parseDocument(text, { lineCounter, prettyErrors: false, uniqueKeys: false, schema: "core" }),
  );
  const anchors = new Map<string, { value: Value; size: number }>();
  let values = 0;
  let aliased = 0;

  function placeOf(offset: number): Place {
    const { line, col } = lineCounter.linePos(offset);
    return { line, column: col };
  }

  function scalarValue(node: YamlScalar.Parsed, place: Place): Value {
    // YAML would read the id 007 as 7.
    const value = (
      typeof node.value === "number" && String(node.value) !== node.source ? node.source : node.value
    ) as Scalar;
    values += Math.floor(node.source.length / CHARACTERS_A_VALUE);
    const indent = node.type === "PLAIN" ? 0 : 1;
    const asWritten =
      typeof value === "string" && !value.includes("\n") && text.startsWith(value, node.range[0] + indent);
    return { kind: "scalar", ...place, value, indent: asWritten ? indent : undefined };
  }

  function ownValue(node: ParsedNode, place: Place, depth: number): Value {
    if (isAlias(node)) {
      const anchor = anchors.get(node.source);
      if (!anchor) throw new Problem(place, `No anchor comes before the alias *${node.source}. ${QUOTE_IT}`);
      values += anchor.size;
      aliased += anchor.size;
      if (aliased > LIMITS.yamlAliasValues)
        throw new Problem(place, "The aliases expand to too many values. Write them out.");
      return anchor.value;
    }
    // `! user.banned` would lose its `!`, and mean the opposite.
    if (node.tag)
      throw new Problem(place, `YAML takes a leading "!" for a tag. Put quotes round the whole value.`);
    if (isScalar(node)) return scalarValue(node, place);
    if (!isMap(node))
      return {
        kind: "list",
        ...place,
        items: readEach(node.items, (item) => convert(item, place, depth + 1)),
      };
    return mapValue(
      place,
      readEach(node.items, (pair) => {
        const key = convert(pair.key, place, depth + 1);
        if (key.kind !== "scalar") throw new Problem(key, `A key must be a name. ${QUOTE_IT}`);
        return {
          line: key.line,
          column: key.column,
          key: String(key.value),
          value: convert(pair.value, key, depth + 1),
        };
      }),
      report,
    );
  }

  function convert(node: ParsedNode | null, outer: Place, depth: number): Value {
    if (!node) return { kind: "scalar", line: outer.line, column: outer.column, value: null };
    const place = node.range ? placeOf(node.range[0]) : outer;
    checkDepth(place, depth);
    const before = values++;
    const value = ownValue(node, place, depth);
    if (!isAlias(node) && node.anchor) anchors.set(node.anchor, { value, size: values - before });
    return value;
  }

  let lastLine = -1;
  readEach(document.errors, (error) => {
    const place = placeOf(error.pos[0]);
    // One slip makes the parser stumble over the rest of its line, and over each line that follows on.
    const followsOn = place.line - lastLine <= 1;
    lastLine = place.line;
    if (followsOn) return;
    if (error.code === "RESOURCE_EXHAUSTION") checkDepth(place, Number.POSITIVE_INFINITY);
    const cause = error.code === "MULTIPLE_DOCS" ? "it holds several documents. Keep one" : error.message;
    const fixes = error.code === "TAB_AS_INDENT" ? [INDENT_IT] : [INDENT_IT, QUOTE_IT];
    throw new Problem(place, `Not valid YAML: ${cause}. ${fixes.join(" ")}`);
  });
  return convert(document.contents, placeOf(0), 0);
}
