import { totpOf } from "../../accounts/totp/factors.js";
import { faultOf } from "../../directory/names.js";
import type { Settings } from "../settings.js";
import type { Remedy } from "./assumption.js";
import type { StepReport } from "./steps.js";

/** How `secondFactorRoles` bears on a question. A user who has a factor cannot log in without it, so it bears only on the others. */
export interface FactorDuty {
  /** The user holds such a role and has no factor, so guards and rules take them for anonymous. */
  readonly isOwed: boolean;
  /** Marks a change after which the user would hold such a role. */
  mark(remedy: Remedy): Remedy & { secondFactor?: true };
}

export const OWED_NOTE =
  "One of this user's roles needs a second factor, and they have none. Until they set one up, guards and rules take them for anonymous.";

export const PROVIDER_NOTE = "An identity provider's token that tells of a second factor would count as one.";

export async function factorDutyOf(settings: Settings, user: object | undefined): Promise<FactorDuty> {
  const { access, secondFactorRoles, idOf } = settings;
  const [id, own] = user ? [idOf(user), access.ownRoles(user)] : [undefined, []];
  const hasFactor =
    id !== undefined && !faultOf(id, "user id") && (await totpOf(settings.db.reader(), id)) !== undefined;
  const owes = (roles: readonly string[]): boolean => !hasFactor && secondFactorRoles.areHeldWith(roles);
  return {
    isOwed: owes(own),
    mark: (remedy) =>
      owes([...own.filter((role) => !remedy.take.includes(role)), ...remedy.give])
        ? { ...remedy, secondFactor: true }
        : remedy,
  };
}

const FOR_ANONYMOUS: readonly unknown[] = ["unauthenticated", "no-allow", "denied"];

/** What a guard or a rule says to such a user, in place of what it says to an anonymous caller. */
export const asOwing = (step: StepReport): StepReport =>
  FOR_ANONYMOUS.includes(step.reason) ? { ...step, reason: "second-factor-required" } : step;
