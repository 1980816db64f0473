const ISO_TIME = /^((?:\d{4}|[+-]\d{6})-\d\d-\d\d)(?:[T ]\d\d:\d\d[\d:.]*(?:Z|[+-][\d:]+)?)?$/i;

/** Milliseconds since the epoch. `Date.parse` alone would take 31 February for a day in March, and guess at other text. */
export function parseIsoTime(text: unknown): number | undefined {
  const [whole = "", day] = (typeof text === "string" && ISO_TIME.exec(text)) || [];
  const time = Date.parse(whole);
  return day && !Number.isNaN(time) && new Date(day).toJSON()?.startsWith(day) ? time : undefined;
}
