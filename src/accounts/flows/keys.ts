import { ACCOUNT_LIMITS } from "../../core/limits.js";
import { type ApiKey, KEY_PREFIX } from "../../core/login-records.js";
import { findKeys, toKeyRow } from "../../directory/accounts/api-keys.js";
import { faultOf } from "../../directory/names.js";
import { badRequest } from "../../site/answers.js";
import { refuseOtherInput } from "../../site/input.js";
import type { Fields } from "../../support/fields.js";
import { parseIsoTime } from "../../support/iso-time.js";
import { newSecret } from "../../support/secrets.js";
import type { Base } from "../base.js";
import { type Caller, confirmPassword } from "../caller.js";
import type { Context } from "../context.js";
import { has, textIn } from "../fields.js";
import { rejection } from "../rejections.js";

export interface KeyView {
  id: string;
  name: string;
  /** `null` for all of its owner's roles, whatever those are at the time. */
  roles: readonly string[] | null;
  createdAt: Date;
  expiresAt: Date;
}

const idOfKey = ({ hash }: ApiKey): string => hash.slice(0, 16);

const toKeyView = (key: ApiKey): KeyView => ({
  id: idOfKey(key),
  name: key.name,
  roles: key.roles ?? null,
  createdAt: new Date(key.created),
  expiresAt: new Date(key.expires),
});

export const listKeys = async ({ db }: Base, user_id: string): Promise<KeyView[]> =>
  (await findKeys(db.reader(), { user_id })).map(toKeyView);

function nameIn(body: Fields): string {
  const name = textIn(body, "name").trim();
  if (name === "" || name.length > ACCOUNT_LIMITS.labelLength || /[\p{Cc}\p{Surrogate}]/u.test(name))
    throw badRequest(`"name" must be one line of up to ${ACCOUNT_LIMITS.labelLength} characters.`);
  return name;
}

function rolesIn(
  { internals: { access } }: Context,
  { proof }: Caller,
  { roles }: Fields,
): string[] | undefined {
  if (roles === undefined || roles === null) return undefined;
  const names = [...new Set([roles].flat())];
  if (!names.every((name) => typeof name === "string")) throw badRequest(`"roles" must be a list of names.`);
  if (names.some((name) => faultOf(name, "role") || !access.hasRole(proof.user, name)))
    throw rejection("bad-roles");
  return names;
}

function expiryIn(body: Fields, now: number): number {
  if (!has(body, "expiresAt")) return now + ACCOUNT_LIMITS.keyMs;
  const { expiresAt } = body;
  const time = typeof expiresAt === "number" ? expiresAt : parseIsoTime(expiresAt);
  if (time === undefined)
    throw badRequest(`"expiresAt" must be a day that exists, as an ISO 8601 time such as "2030-01-31".`);
  if (time <= now || time > now + ACCOUNT_LIMITS.longestKeyMs) throw rejection("bad-expiry");
  return Math.floor(time);
}

export async function createKey(
  context: Context,
  caller: Caller,
  body: Fields,
): Promise<KeyView & { key: string }> {
  const { commit, logins, mailer } = context;
  const { exchange, holder, proof } = caller;
  refuseOtherInput(exchange, body, ["name", "password", "roles", "expiresAt"]);
  const [text, created] = [KEY_PREFIX + newSecret(), Date.now()];
  const key: ApiKey = {
    hash: context.hash(text),
    userId: holder.id,
    userKey: context.userKeyOf(holder.username),
    username: holder.username,
    name: nameIn(body),
    roles: rolesIn(context, caller, body),
    mfa: proof.login.mfa === true,
    created,
    expires: expiryIn(body, created),
  };
  await confirmPassword(context, caller, body);
  await commit("createKey", holder.id, async (db) => {
    if ((await findKeys(db, { user_id: holder.id })).length >= ACCOUNT_LIMITS.keys)
      throw rejection("too-many-keys");
    await db.insert("api_keys", [toKeyRow(key)]);
    return { id: idOfKey(key), name: key.name, roles: key.roles ?? null };
  });
  // A reset may have removed the user's keys just before this one was stored.
  if ((await logins.resume(proof.proof.username, proof.login)).status !== "done") {
    await removeKey(context, holder.id, { id: idOfKey(key) });
    throw rejection("unauthenticated");
  }
  mailer.notify(holder.address, "key-created");
  return { ...toKeyView(key), key: text };
}

/** Another user's key is not found, like one that does not exist. */
export async function removeKey(
  { commit }: Base,
  user_id: string,
  body: Fields,
  actor?: string,
): Promise<void> {
  const id = textIn(body, "id");
  const wasThere = await commit(
    "removeKey",
    user_id,
    async (db) => {
      const key = (await findKeys(db, { user_id })).find((one) => idOfKey(one) === id);
      return (
        key !== undefined && db.remove("api_keys", { hash: key.hash }).then(() => ({ id, name: key.name }))
      );
    },
    actor,
  );
  if (!wasThere) throw rejection("not-found");
}
