import { badRequest } from "../site/answers.js";
import { parseAddress } from "../support/address.js";
import { type Fields, ownField } from "../support/fields.js";
import { rejection } from "./rejections.js";

export function textIn(body: Fields, name: string): string {
  const value = ownField(body, name);
  if (typeof value !== "string") throw badRequest(`"${name}" must be a string.`);
  return value;
}

export function addressIn(body: Fields): string {
  const address = parseAddress(textIn(body, "email"));
  if (!address) throw rejection("bad-email");
  return address;
}

/** A form sends nothing for a box that is not ticked, and an empty text for an empty field. */
export const has = (body: Fields, name: string): boolean => (ownField(body, name) ?? "") !== "";

export function flagIn(body: Fields, name: string): boolean {
  const value = ownField(body, name) ?? false;
  if (typeof value !== "boolean") throw badRequest(`"${name}" must be true or false.`);
  return value;
}
