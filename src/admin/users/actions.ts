import { deviceIn } from "../../accounts/flows/devices.js";
import { removeKey } from "../../accounts/flows/keys.js";
import { removeFactor, totpOf } from "../../accounts/second-factor/state.js";
import { recordOfDevice } from "../../authentication/logins/login.js";
import { readName } from "../../directory/names.js";
import type { Rejection } from "../../site/answers.js";
import type { Fields } from "../../support/fields.js";
import { mountedOn, type Settings } from "../settings.js";
import { forgetWrongCodes, forgetWrongPasswords, lockoutOf } from "./lockout.js";
import { obstacleToInvitations, obstacleToReset, obstacleToUnlocking } from "./obstacles.js";
import { holderOf, readPerson } from "./person.js";

/** Its body has been checked. It writes its own audit entry, and gives the API's answer. */
export type UserAction = (settings: Settings, body: Fields, actor: string) => Promise<object>;

const [CHANGED, UNCHANGED] = [{ changed: true }, { changed: false }];

function refuseFor(obstacle: Rejection | undefined): void {
  if (obstacle) throw obstacle;
}

export const USER_ACTIONS = {
  async endLogin({ base }, body, actor) {
    const id = readName(body.user, "user id");
    const device = await deviceIn(base, id, body);
    await base.revocations.revokeLogin(recordOfDevice(device));
    await base.commit("endLogin", id, async () => ({ address: device.address }), actor);
    return CHANGED;
  },

  async endLogins({ base }, { user }, actor) {
    const id = readName(user, "user id");
    await base.revocations.revokeById(id);
    await base.commit("endLogins", id, async () => ({}), actor);
    return CHANGED;
  },

  async removeKey({ base }, body, actor) {
    await removeKey(base, readName(body.user, "user id"), body, actor);
    return CHANGED;
  },

  async unlock(settings, { user }, actor) {
    const person = await readPerson(settings, user);
    const { passwords, codes } = await lockoutOf(settings, person);
    if (passwords + codes === 0) {
      refuseFor(obstacleToUnlocking(person));
      return UNCHANGED;
    }
    await Promise.all([forgetWrongPasswords(settings, person), forgetWrongCodes(settings, person.id)]);
    await settings.base.commit("unlock", person.id, async () => ({}), actor);
    return CHANGED;
  },

  async sendReset(settings, { user }, actor) {
    const person = await readPerson(settings, user);
    refuseFor(obstacleToReset(settings, person));
    await mountedOn(settings)?.sendReset(person.id, actor);
    return CHANGED;
  },

  async removeSecondFactor(settings, { user }, actor) {
    const { base } = settings;
    const id = readName(user, "user id");
    if (!(await totpOf(base.db.reader(), id))) return UNCHANGED;
    const holder = await holderOf(settings, id);
    // First, so that the factor stays if the state is down. Then again, for a login that has passed it meanwhile.
    await base.revocations.revokeById(id);
    const changed = await base.commit(
      "removeSecondFactor",
      id,
      async (db) => (await removeFactor(db, id)) && {},
      actor,
    );
    if (changed && holder) mountedOn(settings)?.notify(holder, "second-factor-removed");
    // The wrong codes were for the old factor, and would block the setup of a new one.
    await Promise.all([base.revocations.revokeById(id), forgetWrongCodes(settings, id)]);
    return { changed };
  },

  async invite(settings, body, actor) {
    refuseFor(obstacleToInvitations(settings));
    return { ...CHANGED, user: await mountedOn(settings)?.invite(body, actor) };
  },
} satisfies Record<string, UserAction>;
