import type { Dialect, Expression, QueryResult, RawBuilder } from "kysely";
import { DIRECTORY_LIMITS } from "../../core/limits.js";

/** One connection, lent by a pool. */
export interface Link {
  query(text: string, parameters: readonly unknown[]): Promise<QueryResult<unknown>>;
  release(): void;
  /** Closes it in place of giving it back. The database rolls back what it had begun. */
  discard(): void;
}

/** The statements round a piece of work. */
export interface Frame {
  /** One that gives a row with `is_refused` set has not got its lock. */
  readonly begin: readonly string[];
  readonly commit: readonly string[];
  readonly rollback: readonly string[];
}

/** All that differs between the databases. */
export interface Engine {
  readonly dialect: Omit<Dialect, "createDriver">;
  readonly isInMemory?: boolean | undefined;
  /** How many may be lent at once. The caller keeps to it. */
  readonly connections: number;
  /** The server is to end any statement on it that takes longer than `deadlineMs`. */
  connect(deadlineMs: number): Promise<Link>;
  /** Leaves a pool of the app's open. */
  close(): Promise<void>;
  readonly frames: {
    readonly snapshot: Frame;
    /** It begins by taking these locks, named as `lockName` does, and then reads what is committed. */
    change(locks: readonly string[]): Frame;
    readonly migration: Frame;
  };
  /** A change locks the whole database. */
  readonly hasOneWriter: boolean;
  /** Ends a `create table`. */
  readonly tableOptions: string;
  /** A column whose texts compare and sort by their bytes. With no length, it cannot be indexed. */
  textType(bytes?: number): string;
  /** Whether a column holds this text, whatever the case of the letters A to Z. */
  contains(column: Expression<unknown>, text: string): RawBuilder<boolean>;
  isMissingTable(error: unknown): boolean;
  /** A deadlock, or a key that another write has just taken. */
  isConflict(error: unknown): boolean;
}

/** The server gives up a little before we do, so that a statement is over before its connection is replaced. */
export const deadlineFor = (waitMs: number): number => waitMs * 0.9;

/** Our part of the app's pool: about half, but two where it has them, so that a long change does not stop requests. */
export function shareOf(poolSize: number | undefined): number {
  const size = poolSize || Number.POSITIVE_INFINITY;
  return Math.min(DIRECTORY_LIMITS.borrowedConnections, size, Math.max(2, Math.floor(size / 2)));
}

export const transaction = (...begin: string[]): Frame => ({
  begin,
  commit: ["commit"],
  rollback: ["rollback"],
});
