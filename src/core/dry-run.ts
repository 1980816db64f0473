import type { AccessRequest } from "./exchange.js";

/** A request that a tool has made up. What it lacks says nothing about the app, so it causes no warning. */
export interface DryRun extends AccessRequest {
  readonly isDryRun: true;
}

export const isDryRun = (question: AccessRequest): boolean => "isDryRun" in question;
