import {
  addSecrets,
  findSecret,
  type Purpose,
  removeSecrets,
  type Secret,
  type SecretDetails,
  takeSecret,
} from "../directory/accounts/secrets.js";
import { newSecret } from "../support/secrets.js";
import type { Base } from "./base.js";
import { rejection } from "./rejections.js";

/** Stores a new secret, and gives its text, which nothing keeps. */
export async function issue<P extends Purpose>(
  base: Base,
  purpose: P,
  owner: string,
  lastsMs: number,
  details: SecretDetails[P],
): Promise<string> {
  const token = newSecret();
  const secret = { hash: base.hash(token), purpose, owner, expires: Date.now() + lastsMs, details } as Secret;
  await base.db.write(owner, (db) => addSecrets(db, [secret]));
  return token;
}

export async function findLink<P extends Purpose>(
  base: Base,
  token: string,
  ...purposes: P[]
): Promise<Secret<P>> {
  const secret = await findSecret(base.db.reader(), base.hash(token), purposes);
  if (!secret) throw rejection("invalid-link");
  return secret;
}

/** Runs `work` for the one request that uses the link up, and its owner's other links of the kind with it. If that fails, the link works again. */
export async function spending<T>({ db: store }: Base, link: Secret, work: () => Promise<T>): Promise<T> {
  const isTaken = await store.write(link.owner, async (db) => {
    if (!(await takeSecret(db, link.hash))) return false;
    await removeSecrets(
      db,
      link.owner,
      link.purpose === "register" || link.purpose === "claim" ? ["register", "claim"] : [link.purpose],
    );
    return true;
  });
  if (!isTaken) throw rejection("invalid-link");
  try {
    return await work();
  } catch (error) {
    await store.write(link.owner, (db) => addSecrets(db, [link])).catch(() => {});
    throw error;
  }
}
