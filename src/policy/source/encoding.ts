import { Problem, placeAt, START } from "./document.js";

/** By its byte-order mark, or by where the zero bytes fall: a rule file begins with ASCII. */
function encodingOf([first, second, third, fourth]: Uint8Array): string {
  const pair = (a?: number, b?: number): string | undefined => {
    if ((a === 0xff && b === 0xfe) || (a && b === 0)) return "utf-16le";
    return (a === 0xfe && b === 0xff) || (a === 0 && b) ? "utf-16be" : undefined;
  };
  if ((first === 0 && second === 0) || (pair(first, second) === "utf-16le" && third === 0 && fourth === 0)) {
    throw new Problem(START, "The file is UTF-32, or is not text. Save it as UTF-8.");
  }
  return pair(first, second) ?? "utf-8";
}

const tidy = (text: string): string => text.replace(/^\uFEFF+/, "").replace(/\r\n?/g, "\n");

/** The text of a file, with no byte-order mark and with `\n` for every line end. */
export function decodeText(bytes: Uint8Array): string {
  const encoding = encodingOf(bytes);
  try {
    return tidy(new TextDecoder(encoding, { fatal: true }).decode(bytes));
  } catch {
    // A guess at the code page could turn a role or a path into one that never matches.
    const text = tidy(new TextDecoder(encoding).decode(bytes));
    throw new Problem(
      placeAt(text, text.indexOf("\uFFFD")),
      `This is not valid ${encoding.toUpperCase()}: the file may be in a legacy code page, such as Windows-1252. Save it as UTF-8.`,
    );
  }
}
