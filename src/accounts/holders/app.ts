import { asUser, throwIfError } from "../../app-code/answers.js";
import { timed } from "../../app-code/deadline.js";
import { digest } from "../../authentication/logins/digests.js";
import { badCallback } from "../../core/errors.js";
import { idText } from "../../core/ids.js";
import { readName } from "../../directory/names.js";
import { textOf } from "../../passwords/without-hash.js";
import { parseAddress, spellingsOf } from "../../support/address.js";
import { fieldReader } from "../../support/fields.js";
import type { Base } from "../base.js";
import type { AccountUsers } from "../types.js";
import type { Holder, Holders, Step } from "./holder.js";

const NOTHING_LEFT: Step = async () => true;

/** The app's own table, through its `users` callbacks. */
export function appHolders(users: AccountUsers, { internals }: Base): Holders {
  const { emailField = "email", usernameField = emailField, hashField = "passwordHash" } = users;
  const records = new WeakMap<Holder, object>();
  const calling = async (name: string, call: () => unknown): Promise<unknown> =>
    throwIfError(await timed(`users.${name}`, call, internals.options.timeout)());

  async function holderFrom(name: string, call: () => unknown): Promise<Holder | undefined> {
    const user = asUser(`users.${name}`, await calling(name, call));
    if (!user) return undefined;
    const [id, username] = [internals.idOf(user), idText(fieldReader(usernameField)(user))];
    if (id === undefined)
      throw badCallback(`users.${name} gave a user with no id. Check "fields.id" of init().`);
    if (username === undefined)
      throw badCallback(
        `users.${name} gave a user with no "${usernameField}". Check "users.emailField" and "users.usernameField".`,
      );
    const holder: Holder = {
      id: readName(id, "user id"),
      username,
      address: parseAddress(fieldReader(emailField)(user)),
      version: digest(textOf(fieldReader(hashField)(user)) ?? ""),
      isDisabled: false,
    };
    records.set(holder, user as object);
    return holder;
  }

  async function update(holder: Holder, fields: Parameters<AccountUsers["update"]>[1]): Promise<Step> {
    await calling("update", () => users.update(records.get(holder) as object, fields));
    return NOTHING_LEFT;
  }

  /** The table may compare exactly. Every spelling is tried, so that the time does not tell which one is there. */
  const matchesOf = (typed: string): Promise<(Holder | undefined)[]> =>
    Promise.all(spellingsOf(typed).map((email) => holderFrom("findByEmail", () => users.findByEmail(email))));

  return {
    // A database may take a look-alike for a match, so what it found is compared again.
    async byAddress(typed) {
      const address = parseAddress(typed);
      return (await matchesOf(typed)).find((holder) => holder?.address === address);
    },
    isTaken: async (typed) => (await matchesOf(typed)).some(Boolean),
    async byId(id) {
      const holder = await holderFrom("findById", () => users.findById(id));
      return holder?.id === id ? holder : undefined;
    },
    async create(email, passwordHash) {
      const holder = await holderFrom("create", () => users.create?.({ email, passwordHash }));
      if (!holder)
        throw badCallback(`accounts() needs a "users.create" that gives the user whom it has stored.`);
      return { id: holder.id, step: NOTHING_LEFT };
    },
    setPassword: (holder, passwordHash) => update(holder, { passwordHash }),
    setAddress: (holder, email) => update(holder, { email }),
  };
}
