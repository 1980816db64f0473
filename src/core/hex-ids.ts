// A database takes a UUID or an ObjectId for the same id in either case. Every other id keeps its case.
// This is for comparing only: what is stored, or goes into a digest, stays as `idText` gives it.

const HEX_ID = /^(?:[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}|[\da-f]{24})$/i;

const hasIdLength = ({ length }: string): boolean => length === 36 || length === 24;

/** It is a UUID or an ObjectId's text, and has a letter. */
export const isCaselessId = (text: string): boolean =>
  hasIdLength(text) && HEX_ID.test(text) && /[a-f]/i.test(text);

/** One text for all of an id's spellings. */
export function foldId(text: string): string {
  const lowerCase = hasIdLength(text) ? text.toLowerCase() : text;
  return lowerCase === text || HEX_ID.test(text) ? lowerCase : text;
}

export const isSameId = (one: string | undefined, other: string | undefined): boolean =>
  one !== undefined && one.length === other?.length && (one === other || foldId(one) === foldId(other));

/** No program writes such an id, and no index could find it among all the others of its spellings. */
export const isInMixedCase = (text: string): boolean => foldId(text) !== text && text.toUpperCase() !== text;

/** The spellings in which a record holds this id. One in mixed case matches only itself. */
export const spellingsOf = (text: string): string[] =>
  isCaselessId(text) && !isInMixedCase(text) ? [text.toLowerCase(), text.toUpperCase()] : [text];
