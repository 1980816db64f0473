import { Problem, placeAt, START } from "../policy/source/document.js";
import { decodeText } from "../policy/source/encoding.js";
import { checkJsonFits, freeHeap } from "../policy/source/memory.js";
import { momoa } from "../support/packages.cjs";
import { Failure, FINDING } from "./failure.js";

function causeAt(text: string, offset: number): string {
  if (text.slice(0, offset).trimEnd().endsWith(",") && /[\]}]/.test(text.charAt(offset)))
    return "there is a comma before this bracket. Remove the comma";
  return offset >= text.trimEnd().length
    ? "the file ends too early. Export it again"
    : "look here or just before for a missing comma, quote or bracket";
}

/** JSON.parse does not always say where, and both parsers' messages quote the text, which holds hashes. */
function findFault(text: string): Problem {
  try {
    checkJsonFits(text, freeHeap());
    momoa().parse(`${text}\n`, { mode: "json" });
  } catch (error) {
    const { offset } = error as { offset?: number };
    if (offset !== undefined)
      return new Problem(placeAt(text, offset), `Not valid JSON: ${causeAt(text, offset)}.`);
  }
  return new Problem(START, "Not valid JSON, and too large to say where. Export it again.");
}

/** What `cansec db export` wrote, which someone may have edited since. */
export function parseExport(name: string, bytes: Uint8Array): unknown {
  let text = "";
  try {
    text = decodeText(bytes);
    return JSON.parse(text);
  } catch (error) {
    const { line, column, message } = error instanceof Problem ? error : findFault(text);
    throw new Failure(`${name}:${line}:${column}: ${message} Nothing was changed.`, FINDING);
  }
}
