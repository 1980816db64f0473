import { styleText } from "node:util";

export interface ReportOptions {
  json?: boolean;
  markdown?: boolean;
}

/** What a terminal obeys or hides: controls, line separators, and marks that turn text round. */
const UNSAFE = /[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu;

const escaped = (text: string): string =>
  text.replace(/[\s\S]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);

/** A user's text as one harmless line. */
export const safe = (text: string): string => text.replace(UNSAFE, escaped);

type Style = Parameters<typeof styleText>[0];

/** Takes text that is safe already. */
export function paint(style: Style, text: string): string {
  const { NO_COLOR, TERM } = process.env;
  return process.stdout.isTTY && !NO_COLOR && TERM !== "dumb" ? styleText(style, text) : text;
}

export function print(lines: readonly string[]): void {
  process.stdout.write(lines.map((line) => `${line}\n`).join(""));
}

/** On standard error, so that it stays out of what a script reads. */
export function printWarning(text: string): void {
  process.stderr.write(`warning: ${safe(text)}\n`);
}

export function printJson(report: object): void {
  print(JSON.stringify(report, undefined, 2).split("\n").map(safe));
}

export const counted = (count: number, one: string, many = `${one}s`): string =>
  `${count.toLocaleString("en")} ${count === 1 ? one : many}`;

/** Lines whose cells stand in columns. `colour` sees each cell once it is padded. */
export function columns(
  rows: readonly (readonly string[])[],
  colour = (cell: string, _row: number, _column: number): string => cell,
): string[] {
  const cells = rows.map((row) => row.map(safe));
  const widths: number[] = [];
  for (const row of cells)
    for (const [at, cell] of row.entries()) widths[at] = Math.max(widths[at] ?? 0, cell.length);
  return cells.map((row, line) =>
    row
      .map((cell, at) => colour(at < row.length - 1 ? cell.padEnd(widths[at] ?? 0) : cell, line, at))
      .join("  ")
      .trimEnd(),
  );
}

/** One word for a POSIX shell. */
export const shellWord = (text: string): string =>
  /^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;
