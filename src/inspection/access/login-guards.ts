import type { Guard } from "../../guards/guard.js";

// Each text completes "It depends on …".

export const SECOND_FACTOR = "whether the login used a second factor";

const ASKED = new Map([
  ["restrictToSecondFactor", SECOND_FACTOR],
  ["restrictToRecentLogin", "how long ago the user logged in"],
]);

/** A guard with no recipe judges how the user logged in, and not who they are. */
export const judgesLogin = ({ shape }: Guard): boolean => shape.kind === "restriction" && !shape.recipe;

export const askedOfLogin = ({ name }: Guard): string => ASKED.get(name) ?? "the password";
