import { safe } from "./output.js";

/** A user's text as code, where it can make no link, mention, tag or table cell. */
export function code(given: string): string {
  const text = safe(given);
  if (!/[`|<]|\\$/.test(text)) return text && `\`${text}\``;
  // Renderers disagree on these inside backticks in a table, but not on entities.
  return `<code>${text.replace(/[!#$&*:<>@[\\\]_`|~]/g, (mark) => `&#${mark.charCodeAt(0)};`)}</code>`;
}

/** Takes cells that are Markdown already. */
export function table(head: readonly string[], rows: readonly (readonly string[])[]): string[] {
  return [head, head.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`);
}
