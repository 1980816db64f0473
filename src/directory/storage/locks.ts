import { createHash } from "node:crypto";

/** The name of an owner's lock: 64 bits as hex, which every database takes. Directories may share a database's locks. */
export const lockName = (prefix: string, owner: string): string =>
  createHash("sha256").update(`${prefix}\0${owner}`).digest("hex").slice(0, 16);
