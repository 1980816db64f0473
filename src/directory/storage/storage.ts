import type { Field, Kind, Records } from "./records.js";

/** Who waits for the answer, and so how long it may take. */
export type Patience = "request" | "change" | "bulk";

export type Value = string | number;

/** Each field equals its value, or one in its list, which is never empty. `undefined` asks nothing. */
export type Where<K extends Kind> = { readonly [F in Field<K>]?: Value | readonly Value[] | undefined };

/** Texts compare and sort by their bytes in UTF-8. */
export interface Query<K extends Kind, F extends Field<K> = Field<K>> {
  readonly where?: Where<K>;
  /** One of these fields holds the text, whatever the case of the letters A to Z. */
  readonly search?: { readonly fields: readonly Field<K>[]; readonly text: string } | undefined;
  /** A number from `from` up to, and not with, `below`. */
  readonly range?: {
    readonly field: Field<K>;
    readonly from?: number | undefined;
    readonly below?: number | undefined;
  };
  /** All by default. */
  readonly fields?: readonly F[];
  readonly order?: readonly Field<K>[];
  readonly isDescending?: boolean;
  /** Only what follows these values of the fields in `order`. */
  readonly after?: readonly Value[] | undefined;
  readonly limit?: number;
}

export type DistinctQuery<K extends Kind> = Pick<Query<K>, "where" | "search" | "after" | "limit">;

/** Two text fields of the records that match. */
export type PairQuery = {
  [K in Kind]: { readonly kind: K; readonly where: Where<K>; readonly fields: readonly [Field<K>, Field<K>] };
}[Kind];

export type Pair = readonly [string, string];

export interface Reader {
  find<K extends Kind, F extends Field<K> = Field<K>>(
    kind: K,
    query?: Query<K, F>,
  ): Promise<Pick<Records[K], F>[]>;
  /** The texts in one field, each once and in order. */
  distinct<K extends Kind>(kind: K, field: Field<K>, query: DistinctQuery<K>): Promise<string[]>;
  /** How many records have each text in this field. */
  countBy<K extends Kind>(kind: K, field: Field<K>, where: Where<K>): Promise<Map<string, number>>;
  /** A list for each query. They are all of one moment, and cost one round trip, even with no snapshot. */
  findPairs(queries: readonly PairQuery[]): Promise<Pair[][]>;
}

export interface Transaction extends Reader {
  /** Takes one of `batchesOf`. */
  insert<K extends Kind>(kind: K, records: readonly Records[K][]): Promise<void>;
  /** Gives how many matched. */
  update<K extends Kind>(kind: K, where: Where<K>, values: Partial<Records[K]>): Promise<number>;
  /** Gives how many there were. */
  remove<K extends Kind>(kind: K, where: Where<K>): Promise<number>;
}

/**
 * All that the directory asks of a database. It knows records, and nothing of roles or accounts.
 * Whatever fails in the database, or takes too long, is Unavailable.
 */
export interface Storage {
  /** Its records end with the process. */
  readonly isInMemory?: boolean | undefined;
  /** Gives the version of the schema that it found: 0 for none. */
  migrate(mayChange: boolean): Promise<number>;
  /** For a read that stands alone. */
  reader(patience: Patience): Reader;
  /** For a write that stands alone. It is in no transaction, and takes no lock beyond its own records. */
  writer(patience: Patience): Transaction;
  /** Every read in `work` sees the moment of the first. */
  snapshot<T>(work: (reader: Reader) => Promise<T>): Promise<T>;
  /** Runs `work` once, under a lock that all servers share, and keeps all of its writes or none. */
  change<T>(patience: Patience, work: (transaction: Transaction) => Promise<T>): Promise<T>;
  /** Leaves a connection of the app's open. */
  close(): Promise<void>;
}
