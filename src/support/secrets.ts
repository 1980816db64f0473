import { hash, randomBytes } from "node:crypto";

export const newSecret = (): string => randomBytes(32).toString("base64url");

/** What is stored in place of a random secret. It opens nothing in another realm. This is a stored format. */
export const hashSecret = (realm: string | undefined, secret: string): string =>
  hash("sha256", JSON.stringify([realm ?? "", secret]), "base64url");
