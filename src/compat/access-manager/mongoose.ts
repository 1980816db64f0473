import type { Fields } from "../../support/fields.js";

// What is used of the app's Mongoose, which has had all of it since version 5.

export interface Document extends Fields {
  save(...args: unknown[]): Promise<unknown>;
  validate(): Promise<unknown>;
  set(path: string, value: unknown): unknown;
  isModified(path: string): boolean;
  markModified(path: string): void;
  toObject(): Fields;
}

export interface Query<Result> {
  readonly model: Model;
  populate(options: Fields): this;
  read(preference: "primary"): this;
  maxTimeMS(ms: number): this;
  lean(): this;
  exec(): Promise<Result>;
}

export interface Model {
  new (fields?: Fields): Document;
  /** It has no client before `connect()`, and no such method before 5.10. */
  readonly db: { getClient?(): unknown };
  find(filter: Fields): Query<Fields[]>;
  findOne(filter: Fields): Query<Document | null>;
  replaceOne(filter: Fields, fields: Fields, options: Fields): Query<unknown>;
  deleteOne(filter: Fields): Query<unknown>;
  createIndexes(): Promise<unknown>;
}

export interface Schema {
  add(definition: object): unknown;
  clone(): Schema;
  pathType(name: string): string;
}

export interface Mongoose {
  readonly Schema: (new (definition: object) => Schema) & { readonly Types: { readonly ObjectId: unknown } };
  model(name: string, schema: Schema): Model;
}
