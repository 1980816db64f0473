import { deviceIn } from "../../accounts/flows/devices.js";
import { removeKey } from "../../accounts/flows/keys.js";
import { removeFactor, totpOf } from "../../accounts/second-factor/state.js";
import { recordOfDevice } from "../../authentication/logins/login.js";
import { readName } from "../../directory/names.js";
import type { Rejection } from "../../site/answers.js";
import type { Fields } from "../../support/fields.js";
import { mountedOn, type Settings } from "../settings.js";
import { forgetWrongCodes, forgetWrongPasswords, lockoutOf } from "./lockout.js";
import { obstacleToEndingLogins, obstacleToInvitations, obstacleToReset } from "./obstacles.js";
import { type Person, readPerson } from "./person.js";

/** Its body has been checked. It writes its own audit entry, and gives the API's answer. */
export type UserAction = (settings: Settings, body: Fields, actor: string) => Promise<object>;

const [CHANGED, UNCHANGED] = [{ changed: true }, { changed: false }];

function refuseFor(obstacle: Rejection | undefined): void {
  if (obstacle) throw obstacle;
}

async function endAllLogins({ base }: Settings, person: Person): Promise<void> {
  refuseFor(obstacleToEndingLogins(person));
  await base.revocations.revokeById(person.id);
}

export const USER_ACTIONS = {
  async endLogin({ base }, body, actor) {
    const id = readName(body.user, "user id");
    const device = await deviceIn(base, id, body);
    await base.revocations.revokeLogin(recordOfDevice(device));
    await base.commit("endLogin", id, async () => ({ address: device.address }), actor);
    return CHANGED;
  },

  async endLogins(settings, { user }, actor) {
    const person = await readPerson(settings, user);
    await endAllLogins(settings, person);
    await settings.base.commit("endLogins", person.id, async () => ({}), actor);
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
      refuseFor(obstacleToEndingLogins(person));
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
    const person = await readPerson(settings, user);
    if (!(await totpOf(base.db.reader(), person.id))) return UNCHANGED;
    // First, so that the factor stays if the state is down. Then again, for a login that has passed it meanwhile.
    await endAllLogins(settings, person);
    const changed = await removeFactor(base, person.id, actor);
    if (changed && person.holder) mountedOn(settings)?.notify(person.holder, "second-factor-removed");
    // The wrong codes were for the old factor, and would block the setup of a new one.
    await Promise.all([endAllLogins(settings, person), forgetWrongCodes(settings, person.id)]);
    return { changed };
  },

  async invite(settings, body, actor) {
    refuseFor(obstacleToInvitations(settings));
    return { ...CHANGED, user: await mountedOn(settings)?.invite(body, actor) };
  },
} satisfies Record<string, UserAction>;
