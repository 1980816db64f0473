import type { Fields } from "../../../support/fields.js";
import type { Id } from "../backend.js";
import { ALLOWS } from "../bucket-store.js";
import { fieldsOf, IS_ACLS, idOf, storedForms, storedKey } from "./documents.js";

export type Write =
  | {
      readonly kind: "add" | "remove";
      readonly bucket: string;
      readonly key: Id;
      readonly members: readonly Id[];
    }
  | { readonly kind: "del"; readonly bucket: string; readonly key: Id };

const SINGLE_COLLECTION = "resources";
/** MongoDB's limit on a database's name, a dot and a collection's name. */
const NAMESPACE_BYTES = 255;
const REFUSED_IN_A_NAME = /[$\0]|\.\.|\.$/;

function tidied(bucket: string): string | undefined {
  try {
    return decodeURIComponent(bucket).replace(/[/\s]/g, "_");
  } catch {
    return undefined;
  }
}

/** Where the original keeps each bucket, and the operations that change one. */
export class Layout {
  constructor(
    private readonly database: string,
    private readonly prefix: string,
    private readonly isSingle: boolean,
    private readonly keepsNames: boolean,
  ) {}

  collectionOf(bucket: string): string {
    if (this.isSingle) return this.prefix + SINGLE_COLLECTION;
    const name = this.keepsNames ? bucket : tidied(bucket);
    if (!this.isShared(bucket)) return this.prefix + (name ?? bucket);
    const isUsable =
      name !== undefined &&
      !REFUSED_IN_A_NAME.test(name) &&
      Buffer.byteLength(`${this.database}.${this.prefix}${name}`) <= NAMESPACE_BYTES;
    // The original failed on such a resource, so it has nothing stored.
    return this.prefix + (isUsable ? name : ALLOWS);
  }

  /** Whether other buckets may have the same collection, as those of `/a/b` and `/a_b` do. */
  isShared(bucket: string): boolean {
    return !this.isSingle && bucket.startsWith(ALLOWS);
  }

  holdsPermissions(collection: string): boolean {
    return !this.isSingle && collection.startsWith(this.prefix + ALLOWS);
  }

  /** The documents of this mode. The original's index starts with `_bucketname` in both. */
  anyBucket(): Fields {
    return { _bucketname: { $exists: this.isSingle } };
  }

  inBucket(bucket: string): Fields {
    return this.isSingle ? { _bucketname: bucket } : this.anyBucket();
  }

  /** Finds every document of the keys, since the original could make several for one. */
  withKeys(bucket: string, keys: readonly Id[]): Fields {
    return { ...IS_ACLS, ...this.named(bucket, keys) };
  }

  /** The app's own documents that these writes would otherwise change. */
  foreignTo(writes: readonly Write[]): Fields {
    const keys = [...new Set(writes.map(({ key }) => key))];
    const inBuckets = this.isSingle
      ? { _bucketname: { $in: [...new Set(writes.map(({ bucket }) => bucket))] } }
      : this.anyBucket();
    return { ...inBuckets, key: { $in: keys.flatMap(storedForms) }, $nor: [IS_ACLS] };
  }

  /** An upsert cannot test for `IS_ACLS`, so it is given the ids of the app's documents. */
  operationOf(write: Write, foreignIds: readonly unknown[]): Fields {
    const { bucket, key } = write;
    const [_id, isShared] = [idOf(bucket, key), this.isShared(bucket)];
    const filter = isShared ? { _id } : this.withKeys(bucket, [key]);
    if (write.kind === "del") {
      // An empty document stays, or a process that is taking over the original's could bring the members back.
      if (isShared) return { replaceOne: { filter, replacement: { key: storedKey(key) } } };
      return { deleteMany: { filter } };
    }
    const fields = fieldsOf(write.members);
    if (write.kind === "remove") return { updateMany: { filter, update: { $unset: fields } } };
    const $setOnInsert = { ...(!isShared && { _id }), key: storedKey(key) };
    const target = isShared ? filter : { ...this.named(bucket, [key]), _id: { $nin: foreignIds } };
    return { updateMany: { filter: target, update: { $set: fields, $setOnInsert }, upsert: true } };
  }

  private named(bucket: string, keys: readonly Id[]): Fields {
    return { ...this.inBucket(bucket), key: { $in: keys.flatMap(storedForms) } };
  }
}
