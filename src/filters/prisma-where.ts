// Prisma drops an empty AND, OR or NOT where it is nested, so constants are settled here.

export type Query = Record<string, unknown>;
export type Where = Query | boolean;

function join(key: "AND" | "OR", parts: readonly Where[]): Where {
  const settling = key === "OR";
  if (parts.includes(settling)) return settling;
  const queries = parts.filter((part) => typeof part !== "boolean");
  return queries.length > 1 ? { [key]: queries } : (queries[0] ?? !settling);
}

export const allOf = (parts: readonly Where[]): Where => join("AND", parts);
export const anyOf = (parts: readonly Where[]): Where => join("OR", parts);

/** Prisma's NOT is SQL's, which loses the rows with NULL. So each test first asks for a value, and is never NULL itself. */
export const negated = (where: Where): Where => (typeof where === "boolean" ? !where : { NOT: where });

/** Prisma hands a text to LIKE as it is. */
export const escapeLike = (text: string): string => text.replace(/[\\%_]/g, "\\$&");

/** The values that Prisma binds for a query. */
export function countValues(query: unknown): number {
  if (query === null) return 0;
  if (!Array.isArray(query) && Object.getPrototypeOf(query) !== Object.prototype) return 1;
  return Object.entries(query as object).reduce(
    (sum, [key, part]) => sum + (key === "mode" ? 0 : key === "hasSome" ? 1 : countValues(part)),
    0,
  );
}
