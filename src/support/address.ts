import { domainToASCII, domainToUnicode } from "node:url";

const ATOM = /^(?:[\p{L}\p{Nd}]\p{M}*|[_!#$%&'*+/=?^`{|}~-])+$/u;
const LABEL = /^[a-z\d](?:[a-z\d-]{0,61}[a-z\d])?$/;
// The URL parser would decode or drop the other ASCII characters.
const DOMAIN = /^(?:[a-z\d.-]|[^\0-\x7f])+$/i;
// A route through another host, an encoded word, or what sendmail takes for an option, a program or a file.
const MAIL_SYNTAX = /[%!]|=\?|^[-|/]/;
const [MOST_LOCAL, MOST] = [64, 254];

export const isAscii = (text: string): boolean => !/[^\0-\x7f]/.test(text);

/** It has an invisible character, a variant of an ASCII one such as `ａ`, or Latin letters among Cyrillic or Greek ones. */
const isDeceptive = (local: string): boolean =>
  /\p{Default_Ignorable_Code_Point}/u.test(local) ||
  [...local].some((character) => !isAscii(character) && isAscii(character.normalize("NFKC"))) ||
  (/\p{sc=Latin}/u.test(local) && /[\p{sc=Cyrillic}\p{sc=Greek}]/u.test(local));

/**
 * The one form of an email address that is stored, compared and mailed: lower case, composed, with its domain in ASCII.
 * Whatever a mailer might read as something else, such as a list, a display name or a comment, is no address.
 */
export function parseAddress(given: unknown): string | undefined {
  if (typeof given !== "string" || given.length > MOST * 2) return undefined;
  const [typed = "", domain = "", ...rest] = given.trim().split("@");
  const local = typed.toLowerCase().normalize("NFC");
  if (rest.length > 0 || !DOMAIN.test(domain) || isDeceptive(typed)) return undefined;
  if (Buffer.byteLength(local) > MOST_LOCAL || !local.split(".").every((atom) => ATOM.test(atom)))
    return undefined;
  const labels = domainToASCII(domain).split(".");
  const address = `${local}@${labels.join(".")}`;
  const isName = labels.every((label) => LABEL.test(label)) && /\D/.test(labels.at(-1) ?? "");
  return isName && Buffer.byteLength(address) <= MOST ? address : undefined;
}

/** A mail server may deliver such an address elsewhere, so a link to it proves nothing about its domain. */
export const mayBeRerouted = (address: string): boolean => MAIL_SYNTAX.test(address);

/** The forms in which an app may have stored a typed address, with the typed one first. Phones capitalise the first letter. */
export function spellingsOf(typed: string): string[] {
  const address = parseAddress(typed);
  if (!address) return [];
  const readable = address.replace(/[^@]+$/, (domain) => domainToUnicode(domain));
  const capitalised = readable.replace(/^./u, (first) => first.toUpperCase());
  return [...new Set([typed.trim(), address, readable, capitalised])];
}
