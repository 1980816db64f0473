import type { Dialect, Expression, QueryResult, RawBuilder } from "kysely";

/** One connection, lent by a pool. */
export interface Link {
  query(text: string, parameters: readonly unknown[]): Promise<QueryResult<unknown>>;
  release(): void;
  /** Closes it in place of giving it back. The database rolls back what it had begun. */
  discard(): void;
}

/** The statements round a piece of work. */
export interface Frame {
  readonly begin: readonly string[];
  readonly commit: readonly string[];
  readonly rollback: readonly string[];
}

/** All that differs between the databases. */
export interface Engine {
  readonly dialect: Omit<Dialect, "createDriver">;
  connect(): Promise<Link>;
  /** Leaves a pool of the app's open. */
  close(): Promise<void>;
  readonly frames: Record<"snapshot" | "change" | "migration", Frame>;
  /** Ends a `select` that locks its row. */
  readonly forUpdate: string;
  /** Ends a `create table`. */
  readonly tableOptions: string;
  /** A column whose texts compare and sort by their bytes. With no length, it cannot be indexed. */
  textType(bytes?: number): string;
  /** Whether a column holds this text, whatever the case of the letters A to Z. */
  contains(column: Expression<unknown>, text: string): RawBuilder<boolean>;
  isMissingTable(error: unknown): boolean;
}

export const transaction = (...begin: string[]): Frame => ({
  begin,
  commit: ["commit"],
  rollback: ["rollback"],
});
