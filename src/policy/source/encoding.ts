import { getBOMEncoding } from "@exodus/bytes/encoding-lite.js";
import { Problem, placeAt } from "./document.js";

/** The text of a file in UTF-8, or in what its byte-order mark names, with `\n` for every line end. */
export function decodeText(bytes: Uint8Array): string {
  const decode = (fatal: boolean): string =>
    new TextDecoder(getBOMEncoding(bytes) ?? "utf-8", { fatal })
      .decode(bytes)
      .replace(/^\uFEFF+/, "")
      .replace(/\r\n?/g, "\n");
  try {
    const text = decode(true);
    if (!text.includes("\0")) return text;
  } catch {
    // Its place is found below.
  }
  // A guess at the encoding could turn a role or a path into one that never matches.
  const text = decode(false);
  const garbled = text.search(/[\0\uFFFD]/);
  const cause =
    text[garbled] === "\0"
      ? "There is a zero byte here: the file may be UTF-16 with no byte-order mark, or UTF-32"
      : "This character cannot be read: the file may be in a legacy code page such as Windows-1252";
  throw new Problem(placeAt(text, garbled), `${cause}. Save it as UTF-8.`);
}
