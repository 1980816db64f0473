import { badRequest } from "../site/answers.js";
import { mayBeRerouted, parseAddress } from "../support/address.js";
import { type Fields, ownField } from "../support/fields.js";
import { rejection } from "./rejections.js";

export function textIn(body: Fields, name: string): string {
  const value = ownField(body, name);
  if (typeof value !== "string") throw badRequest(`"${name}" must be a string.`);
  return value;
}

/** An app's table may hold an address as it was `typed`, so that is what to look up. */
export interface TypedAddress {
  readonly address: string;
  readonly typed: string;
}

export function addressIn(body: Fields): TypedAddress {
  const typed = textIn(body, "email");
  const address = parseAddress(typed);
  if (!address) throw rejection("bad-email");
  return { address, typed };
}

/** An address that an account is to get. */
export function newAddressIn(body: Fields): TypedAddress {
  const given = addressIn(body);
  if (mayBeRerouted(given.address)) throw rejection("bad-email");
  return given;
}

/** A form sends nothing for a box that is not ticked, and an empty text for an empty field. */
export const has = (body: Fields, name: string): boolean => (ownField(body, name) ?? "") !== "";

export function flagIn(body: Fields, name: string): boolean {
  const value = ownField(body, name) ?? false;
  if (typeof value !== "boolean") throw badRequest(`"${name}" must be true or false.`);
  return value;
}
