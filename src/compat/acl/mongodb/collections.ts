import { messageOf } from "../../../core/errors.js";
import type { Fields } from "../../../support/fields.js";
import { remember } from "../../../support/remember.js";
import { warn } from "../../../support/warnings.js";
import type { Id } from "../backend.js";
import { ALLOWS, allows, type Buckets, DEFAULT_BUCKETS } from "../bucket-store.js";
import { fieldOf, fieldsOf, IS_ACLS, idOf, isOriginals, keyOf, membersOf, storedKey } from "./documents.js";
import { type Db, FROM_PRIMARY, find, forEachCollection, inTime, write } from "./driver.js";
import type { Layout, Write } from "./layout.js";

const INDEX = { _bucketname: 1, key: 1 };
const OWN_INDEXES: unknown[] = ["_id_", "_bucketname_1_key_1"];

/** Reads and changes the buckets. */
export class Collections {
  buckets: Buckets = DEFAULT_BUCKETS;
  private readonly indexed = new Set<string>();

  constructor(
    private readonly db: Db,
    private readonly layout: Layout,
  ) {}

  async union(bucket: string, keys: readonly Id[]): Promise<string[]> {
    const documents = await this.documentsOf(bucket, keys);
    const own = this.layout.isShared(bucket) ? await this.belongingTo(bucket, documents) : documents;
    return [...new Set(own.flatMap(membersOf))];
  }

  async keysWith(bucket: string, member: string): Promise<string[]> {
    if (member === "") return [];
    const filter = { ...this.layout.inBucket(bucket), ...IS_ACLS, [fieldOf(member)]: true };
    return (await find(this.db, this.layout.collectionOf(bucket), filter)).map(keyOf);
  }

  async apply(writes: readonly Write[]): Promise<void> {
    const groups = new Map<string, Write[]>();
    for (const one of writes) remember(groups, this.layout.collectionOf(one.bucket), () => []).push(one);
    const grants = [...groups].filter(([collection]) => this.layout.holdsPermissions(collection));
    const lists = [...groups].filter(([collection]) => !this.layout.holdsPermissions(collection));
    // The lists of resources change last. They say whose the original's documents are, and what a removal that
    // failed half-way has still to remove.
    await forEachCollection(grants, async ([collection, group]) => {
      await this.takeOver(collection, group);
      await this.write(collection, group);
    });
    await forEachCollection(lists, async ([collection, group]) => {
      const additions = group.filter(({ kind }) => kind === "add");
      await this.write(collection, group, await this.foreignIds(collection, additions));
      if (additions.length > 0) await this.index(collection);
    });
  }

  /** With no prefix, `users` may be the app's collection too. So only one that holds nothing else is dropped. */
  async clean(): Promise<void> {
    const { db, layout } = this;
    const named = Object.values(this.buckets).map((bucket) => layout.collectionOf(bucket));
    const own = new Set([...named, ...this.indexed]);
    const listed = await inTime(db.listCollections({ type: "collection" }, FROM_PRIMARY).toArray());
    const names = listed.map(({ name }) => String(name));
    this.indexed.clear();
    await forEachCollection(
      names.filter((name) => own.has(name) || layout.holdsPermissions(name)),
      async (name) => {
        await write(db, name, [{ deleteMany: { filter: { ...IS_ACLS, ...layout.anyBucket() } } }]);
        const indexes = await inTime(db.collection(name).listIndexes().toArray());
        if (indexes.some((index) => !OWN_INDEXES.includes(index.name))) return;
        if ((await find(db, name, {}, { limit: 1 })).length === 0) await inTime(db.collection(name).drop());
      },
    );
  }

  private write(
    collection: string,
    writes: readonly Write[],
    foreignIds: readonly unknown[] = [],
  ): Promise<void> {
    const operations = writes.map((one) => this.layout.operationOf(one, foreignIds));
    return write(this.db, collection, operations);
  }

  private async foreignIds(collection: string, writes: readonly Write[]): Promise<unknown[]> {
    if (writes.length === 0) return [];
    const found = await find(this.db, collection, this.layout.foreignTo(writes), { projection: { _id: 1 } });
    return found.map(({ _id }) => _id);
  }

  private async documentsOf(bucket: string, keys: readonly Id[]): Promise<Fields[]> {
    if (keys.length === 0) return [];
    return find(this.db, this.layout.collectionOf(bucket), this.layout.withKeys(bucket, keys));
  }

  /** Ours name their bucket in `_id`. The original's count for a resource that their role lists by its exact name. */
  private async belongingTo(bucket: string, documents: readonly Fields[]): Promise<Fields[]> {
    const resources = await this.resourcesOf(documents.filter(isOriginals));
    return documents.filter((document) =>
      isOriginals(document)
        ? resources.get(keyOf(document))?.has(bucket.slice(ALLOWS.length))
        : document._id === idOf(bucket, keyOf(document)),
    );
  }

  private async resourcesOf(grants: readonly Fields[]): Promise<Map<string, Set<string>>> {
    return membersByKey(await this.documentsOf(this.buckets.resources, grants.map(keyOf)));
  }

  /** Replaces each document of the original's that is about to change with one of ours for each of its resources. */
  private async takeOver(collection: string, writes: readonly Write[]): Promise<void> {
    const { layout } = this;
    const found = await find(
      this.db,
      collection,
      layout.withKeys(ALLOWS, [...new Set(writes.map(({ key }) => key))]),
    );
    const originals = found.filter(isOriginals);
    const resources = await this.resourcesOf(originals);
    const copies = [...membersByKey(originals)].flatMap(([role, permissions]) => {
      const update = { $setOnInsert: { key: storedKey(role), ...fieldsOf([...permissions]) } };
      return [...(resources.get(role) ?? [])]
        .map(allows)
        .filter((owner) => layout.collectionOf(owner) === collection)
        .map((owner) => ({ updateOne: { filter: { _id: idOf(owner, role) }, update, upsert: true } }));
    });
    const removals = originals.map(({ _id }) => ({ deleteOne: { filter: { _id } } }));
    await write(this.db, collection, [...copies, ...removals]);
  }

  /** Not for a resource's collection, which has only one document for each role. */
  private async index(collection: string): Promise<void> {
    if (this.indexed.has(collection)) return;
    this.indexed.add(collection);
    await inTime(this.db.collection(collection).createIndex(INDEX)).catch((error) =>
      warn(`mongodbBackend could not index the collection "${collection}": ${messageOf(error)}`),
    );
  }
}

function membersByKey(documents: readonly Fields[]): Map<string, Set<string>> {
  const members = new Map<string, Set<string>>();
  for (const document of documents) {
    const set = remember(members, keyOf(document), () => new Set<string>());
    for (const member of membersOf(document)) set.add(member);
  }
  return members;
}
