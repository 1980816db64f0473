import { adoptAddresses } from "../accounts/addresses.js";
import type { Transaction } from "../storage/storage.js";

/** What a migration to this version does once its tables are there. A released step never changes, and can be run again. */
export const STEPS: Readonly<Record<number, (db: Transaction) => Promise<void>>> = { 2: adoptAddresses };
