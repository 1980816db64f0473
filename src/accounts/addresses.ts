import { mayBeRerouted, parseAddress } from "../support/address.js";
import { rejection } from "./rejections.js";

/** An app's table may hold an address as it was typed, so look that up, and not what this gives. */
export function readAddress(typed: string): string {
  const address = parseAddress(typed);
  if (!address) throw rejection("bad-email");
  return address;
}

/** An address that an account is to get. */
export function readNewAddress(typed: string): string {
  const address = readAddress(typed);
  if (mayBeRerouted(address)) throw rejection("bad-email");
  return address;
}
