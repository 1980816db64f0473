import { createHash } from "node:crypto";
import type { Fields } from "../../../support/fields.js";
import type { Id } from "../backend.js";

// The original keeps one document for each key of a bucket: { key, member: true, member: true, … }.

const OWN_FIELDS = ["_id", "key", "_bucketname"];
/** As field names, these would overwrite the document's own, be lost, or mislead the driver. */
const RESERVED = new Set([...OWN_FIELDS, "__proto__", "_bsontype"]);

const ID_PREFIX = "cansec:";

const HAS_ONLY_MEMBERS = {
  $expr: {
    $allElementsTrue: {
      $map: {
        input: { $objectToArray: "$$ROOT" },
        in: { $or: [{ $in: ["$$this.k", OWN_FIELDS] }, { $eq: ["$$this.v", true] }] },
      },
    },
  },
};

/** Tells acl's documents from the app's, in a collection such as `users` that both use. */
export const IS_ACLS = {
  key: { $exists: true },
  $or: [{ _id: { $regex: `^${ID_PREFIX}` } }, HAS_ONLY_MEMBERS],
};

const encode = (text: string): string => encodeURIComponent(text).replaceAll(".", "%2E");

export function storedKey(key: Id): Id {
  return typeof key === "number" ? key : encode(key);
}

/** The original stored 7 and "7" apart, and they are one user. */
export function storedForms(key: Id): Id[] {
  const text = String(key);
  return String(Number(text)) === text ? [encode(text), Number(text)] : [encode(text)];
}

export function keyOf({ key }: Fields): string {
  return decodeURIComponent(String(key));
}

export function fieldOf(member: Id): string {
  const text = String(member);
  return RESERVED.has(text) ? `%${text.charCodeAt(0).toString(16)}${text.slice(1)}` : encode(text);
}

export function fieldsOf(members: readonly Id[]): Fields {
  return Object.fromEntries(members.map((member) => [fieldOf(member), true]));
}

export function membersOf(document: Fields): string[] {
  return Object.keys(document)
    .filter((name) => document[name] === true && !OWN_FIELDS.includes(name))
    .map(decodeURIComponent);
}

/**
 * The `_id` of a document that we make, which the original passes over. It stops two processes from making the
 * document twice, and tells apart the buckets that share a collection.
 */
export function idOf(bucket: string, key: Id): string {
  const hash = createHash("sha256").update(JSON.stringify([bucket, String(key)]));
  return ID_PREFIX + hash.digest("base64url");
}

export const isOriginals = ({ _id }: Fields): boolean => typeof _id !== "string";
