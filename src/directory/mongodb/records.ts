import type { ClientSession, Document } from "mongodb";
import { DIRECTORY_LIMITS } from "../../core/limits.js";
import type { Field, Kind, Records } from "../storage/records.js";
import type {
  DistinctQuery,
  Pair,
  PairQuery,
  Patience,
  Query,
  Transaction,
  Where,
} from "../storage/storage.js";
import type { Bounds, Connection } from "./connection.js";
import { filterOf } from "./filters.js";

/** Each field with this value, as a sort or a projection lists them. */
const each = <Mark>(fields: readonly string[], mark: Mark): Record<string, Mark> =>
  Object.fromEntries(fields.map((field) => [field, mark]));

/** How many documents `distinct` asks for, for each name that the last batch brought. */
const DOCUMENTS_A_NAME = 4;

/** A record is one document with the same fields. Its `_id` means nothing. */
export class MongoRecords implements Transaction {
  constructor(
    private readonly connection: Connection,
    private readonly patience: Patience,
    private readonly session?: ClientSession,
  ) {}

  async find<K extends Kind, F extends Field<K>>(
    kind: K,
    query: Query<K, F> = {},
  ): Promise<Pick<Records[K], F>[]> {
    const { fields = [], order, isDescending, limit } = query;
    const shape = {
      projection: { _id: 0, ...each(fields, 1) },
      sort: order && each(order, isDescending ? (-1 as const) : (1 as const)),
      limit,
    };
    const documents: Document[] = await this.read((options) =>
      this.connection
        .collection(kind)
        .find(filterOf(query), { ...options, ...shape })
        .toArray(),
    );
    return documents as Pick<Records[K], F>[];
  }

  /** Skips along the index from name to name. A `$group` would read all of it before it gave the first. */
  async distinct<K extends Kind>(kind: K, field: Field<K>, query: DistinctQuery<K>): Promise<string[]> {
    const { limit: most = Number.POSITIVE_INFINITY } = query;
    const names: string[] = [];
    for (let [after, limit] = [query.after, most]; names.length < most; ) {
      limit = Math.min(limit, DIRECTORY_LIMITS.batchRows);
      const records = await this.find(kind, { ...query, fields: [field], order: [field], after, limit });
      const found = new Set(records.map((record) => String(record[field])));
      names.push(...found);
      if (records.length < limit) break;
      [after, limit] = [names.slice(-1), found.size * DOCUMENTS_A_NAME];
    }
    return names.slice(0, most);
  }

  async countBy<K extends Kind>(
    kind: K,
    field: Field<K>,
    where: Where<K>,
    range?: Query<K>["range"],
  ): Promise<Map<string, number>> {
    const groups = await this.aggregate(kind, [
      { $match: filterOf({ where, range }) },
      { $group: { _id: `$${field}`, total: { $sum: 1 } } },
    ]);
    return new Map(groups.map(({ _id, total }) => [String(_id), total]));
  }

  async findPairs(queries: readonly PairQuery[]): Promise<Pair[][]> {
    const parts = queries.map(({ kind, where, fields: [one, other] }, at) => ({
      kind,
      pipeline: [
        { $match: filterOf<typeof kind>({ where }) },
        { $project: { _id: 0, one: `$${one}`, other: `$${other}`, part: { $literal: at } } },
      ],
    }));
    // A transaction refuses `$unionWith`, and is of one moment anyway.
    const firsts = this.session?.inTransaction() ? parts : parts.slice(0, 1);
    const unions = parts.slice(firsts.length).map(({ kind, pipeline }) => ({
      $unionWith: { coll: this.connection.collection(kind).collectionName, pipeline },
    }));
    const lists = queries.map((): Pair[] => []);
    for (const { kind, pipeline } of firsts)
      for (const { one, other, part } of await this.aggregate(kind, [...pipeline, ...unions]))
        lists[part]?.push([one, other]);
    return lists;
  }

  async insert<K extends Kind>(kind: K, records: readonly Records[K][]): Promise<void> {
    // Or the driver would write an `_id`, perhaps by the app's `pkFactory`, into each record.
    const options = { forceServerObjectId: true };
    await this.run((bounds) =>
      this.connection.collection(kind).insertMany(records, { ...bounds, ...options }),
    );
  }

  async update<K extends Kind>(kind: K, where: Where<K>, values: Partial<Records[K]>): Promise<number> {
    const { matchedCount } = await this.run((bounds) =>
      this.connection.collection(kind).updateMany(filterOf({ where }), { $set: values }, bounds),
    );
    return matchedCount;
  }

  async remove<K extends Kind>(kind: K, where: Where<K>): Promise<number> {
    const collection = this.connection.collection(kind);
    return (await this.run((bounds) => collection.deleteMany(filterOf({ where }), bounds))).deletedCount;
  }

  private aggregate(kind: Kind, pipeline: Document[]): Promise<Document[]> {
    return this.read((options) => this.connection.collection(kind).aggregate(pipeline, options).toArray());
  }

  /** A snapshot holds only what a majority has, so nothing is decided by a change that a failover takes back. */
  private read<T>(operation: (options: Bounds & { batchSize: number }) => Promise<T>): Promise<T> {
    const concern = this.session?.inTransaction() ? {} : { readConcern: { level: "snapshot" } };
    return this.run((bounds) =>
      operation({ ...bounds, ...concern, batchSize: DIRECTORY_LIMITS.batchRows + 1 }),
    );
  }

  private run<T>(operation: (bounds: Bounds) => Promise<T>): Promise<T> {
    return this.connection.run(this.patience, operation, this.session);
  }
}
