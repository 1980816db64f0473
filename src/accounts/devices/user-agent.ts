// In order, since each browser also names those that it descends from.

const BROWSERS = {
  Edge: /Edg(?:A|iOS)?\//,
  Opera: /OPR\//,
  "Samsung Internet": /SamsungBrowser\//,
  Firefox: /(?:Firefox|FxiOS)\//,
  Chrome: /(?:Chrome|CriOS)\//,
  Safari: /Safari\//,
};

const SYSTEMS = {
  Android: /Android/,
  iPhone: /iPhone/,
  iPad: /iPad/,
  Windows: /Windows/,
  ChromeOS: /CrOS/,
  macOS: /Macintosh/,
  Linux: /Linux/,
};

const firstIn = (names: Record<string, RegExp>, text: string): string | undefined =>
  Object.entries(names).find(([, pattern]) => pattern.test(text))?.[0];

/** What a person would call the device. Nothing for a client that is no common browser. */
export function readUserAgent(text: string): { browser: string; system: string } | undefined {
  const [browser, system] = [firstIn(BROWSERS, text), firstIn(SYSTEMS, text)];
  return browser && system ? { browser, system } : undefined;
}
