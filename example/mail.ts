import type { Mail } from "cansec/accounts";

/** Takes the place of a mailer. docs/recipes.md has one that sends. */
export function printMail({ kind, to, subject, text }: Mail): void {
  console.log(`--- Mail to ${to} (${kind}) ---\n${subject}\n\n${text}---\n`);
}
