/** Markup that is safe to send. Only `html` makes one, so a string can never pass for it. */
class Markup {
  constructor(readonly source: string) {}
}

export type Html = Markup;

/** `false` and `undefined` leave a part out. */
export type Content = Html | string | false | undefined | readonly Content[];

function sourceOf(content: Content): string {
  if (content instanceof Markup) return content.source;
  if (typeof content === "string") return content.replace(/[&<>"']/g, (sign) => `&#${sign.charCodeAt(0)};`);
  return content ? content.map(sourceOf).join("") : "";
}

/** Escapes each value, for the text of an element or for an attribute in quotes. */
export const html = (parts: TemplateStringsArray, ...values: Content[]): Html =>
  new Markup(parts.map((part, at) => part + sourceOf(values[at])).join(""));

/** `true` gives the name alone. */
export const attributes = (values: Readonly<Record<string, string | boolean | undefined>>): Content =>
  Object.entries(values).map(([name, value]) =>
    typeof value === "string" ? html` ${name}="${value}"` : value && html` ${name}`,
  );
