const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:$|[T ]\d)/;

/** An ISO 8601 date or time in ms, or NaN. `Date.parse` alone guesses at 01/02/2028, and takes 31 February for March. */
export function parseTime(value: unknown): number {
  const day = typeof value === "string" ? ISO_TIME.exec(value)?.[1] : undefined;
  return day && new Date(day).toJSON()?.startsWith(day) ? Date.parse(String(value)) : Number.NaN;
}
