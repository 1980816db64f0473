import { legacyHookDecode } from "@exodus/bytes/encoding-lite.js";
import { Problem, placeAt } from "./document.js";

/** The text of a file in UTF-8, or in what its byte-order mark names, with `\n` for every line end. */
export function decodeText(bytes: Uint8Array): string {
  const text = legacyHookDecode(bytes)
    .replace(/^\uFEFF+/, "")
    .replace(/\r\n?/g, "\n");
  // A guess at the encoding could turn a role or a path into one that never matches.
  const garbled = text.search(/[\0\uFFFD]/);
  if (garbled === -1) return text;
  const cause =
    text[garbled] === "\0"
      ? "There is a zero byte here: the file may be UTF-16 with no byte-order mark, or UTF-32"
      : "This character cannot be read: the file may be, or have been, in a legacy code page such as Windows-1252";
  throw new Problem(placeAt(text, garbled), `${cause}. Save it as UTF-8.`);
}
