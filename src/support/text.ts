/** Percent-encodes, as UTF-8, what `unsafe` (a global pattern) matches. Lone surrogates do not throw. */
export function percentEncode(text: string, unsafe: RegExp): string {
  if (text.search(unsafe) === -1) return text;
  return text.replace(unsafe, (run) => Buffer.from(run).toString("hex").toUpperCase().replace(/../g, "%$&"));
}

export const isHeaderName = (text: string): boolean => /^[\w!#$%&'*+.^`|~-]+$/.test(text);
