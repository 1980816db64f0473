import type { Transaction } from "../../directory/storage/storage.js";

/** The holder of an account, whether the directory or the app's table has it. */
export interface Holder {
  readonly id: string;
  /** What `validate` takes, and tokens carry. */
  readonly username: string;
  readonly address: string | undefined;
  /** Changes with the password. */
  readonly version: string;
  readonly isDisabled: boolean;
}

/** The directory's part of a change, for the transaction that has the audit entry. It says no if the account has changed meanwhile. */
export type Step = (db: Transaction) => Promise<boolean>;

/** The app's table cannot join a transaction, so each change writes there at once, and gives what is left to do. */
export interface Holders {
  byAddress(typed: string): Promise<Holder | undefined>;
  /** Also if the app's database cannot tell it from another user's. */
  isTaken(typed: string): Promise<boolean>;
  byId(id: string): Promise<Holder | undefined>;
  create(address: string, passwordHash: string): Promise<{ id: string; step: Step }>;
  setPassword(holder: Holder, passwordHash: string): Promise<Step>;
  setAddress(holder: Holder, address: string): Promise<Step>;
}
