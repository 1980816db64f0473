import { domainToASCII } from "node:url";

const LOCAL_PART = /^[\w!#$%&'*+/=?^`{|}~-]+(?:\.[\w!#$%&'*+/=?^`{|}~-]+)*$/;
const LABEL = /^[a-z\d](?:[a-z\d-]{0,61}[a-z\d])?$/;
// The URL parser would decode or drop the other ASCII characters.
const DOMAIN = /^(?:[a-z\d.-]|[^\0-\x7f])+$/i;
const [MOST_LOCAL, MOST] = [64, 254];

/**
 * The one form of an email address that is stored, compared and mailed: lower case, with its domain in ASCII.
 * Whatever a mailer might read as something else, such as a list, a display name or a comment, is no address.
 */
export function parseAddress(given: unknown): string | undefined {
  if (typeof given !== "string" || given.length > MOST * 2) return undefined;
  const [local = "", domain = "", ...rest] = given.trim().split("@");
  if (rest.length > 0 || local.length > MOST_LOCAL || !LOCAL_PART.test(local) || !DOMAIN.test(domain))
    return undefined;
  const labels = domainToASCII(domain).split(".");
  const address = `${local.toLowerCase()}@${labels.join(".")}`;
  const isName = labels.every((label) => LABEL.test(label)) && /\D/.test(labels.at(-1) ?? "");
  return isName && address.length <= MOST ? address : undefined;
}
