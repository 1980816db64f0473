import type { Place } from "./source/document.js";

export type { Audience } from "../roles/wanted-roles.js";

/** A role as a rule or a condition names it. */
export interface Mention {
  readonly role: string;
  readonly place: Place;
  readonly isDenied?: boolean;
}
