import { CLI_LIMITS } from "../core/limits.js";
import { hiddenCause, inFileOrder, type Problem } from "../policy/source/document.js";
import { paint, safe } from "./output.js";

export interface Finding {
  readonly file: string;
  readonly line: number;
  readonly column: number;
  readonly message: string;
  /** The line itself, or of a long one the part that starts at `sourceColumn`. */
  readonly source: string;
  readonly sourceColumn: number;
}

/** A file with errors, from which a command can go no further. */
export class BrokenFile extends Error {
  constructor(readonly errors: readonly Finding[]) {
    super("The file has errors.");
  }
}

export function toFindings(
  { file, text }: { file: string; text: string },
  problems: readonly Problem[],
): Finding[] {
  const lines = text.split("\n");
  const most = CLI_LIMITS.shownLineLength;
  const findings = inFileOrder(problems).map(({ line, column, message }): [string, Finding] => {
    const whole = lines[line - 1] ?? "";
    const start = whole.length > most ? Math.max(0, column - most / 2) : 0;
    const source = whole.slice(start, start + most);
    const finding = {
      file,
      line,
      column,
      message: message + hiddenCause(source),
      source,
      sourceColumn: start + 1,
    };
    // A YAML alias brings its anchor's fault to each place that uses it.
    return [`${line}:${column}:${message}`, finding];
  });
  return [...new Map(findings).values()];
}

export function findingLines(finding: Finding, severity: "error" | "warning"): string[] {
  const { file, line, column, message, source, sourceColumn } = finding;
  const colour = severity === "error" ? "red" : "yellow";
  const shown = (text: string): string => safe(text.replaceAll("\t", " "));
  const indent = " ".repeat(shown(source.slice(0, column - sourceColumn)).length);
  return [
    `${paint("bold", `${safe(file)}:${line}:${column}`)}: ${paint(colour, severity)}: ${safe(message)}`,
    ...(source.trim()
      ? [
          `  ${line} | ${shown(source)}`,
          `  ${" ".repeat(String(line).length)} | ${indent}${paint(colour, "^")}`,
        ]
      : []),
    "",
  ];
}
