import { badOption } from "../core/errors.js";
import { type Row, readColumns, type Scalar, type Stored } from "./columns.js";
import type { Field, Schema } from "./prisma-schema.js";
import type { SqlOptions } from "./sql.js";

/** Prisma's type and native type for each declared one. `Number` is `Int` or `Float`, and `Day?` may be `@db.Date`. */
const TYPES = {
  string: ["String", ""],
  number: ["Number", ""],
  boolean: ["Boolean", ""],
  date: ["DateTime", "Day?"],
  uuid: ["String", "Uuid"],
  bigint: ["BigInt", ""],
  decimal: ["Decimal", ""],
  json: ["Json", ""],
  time: ["String", "Time"],
} as const;

const typeOf = ({ storage, type, binary }: Scalar): Pick<Field, "type" | "native" | "isBinary"> => ({
  type: TYPES[storage ?? type][0],
  native: TYPES[storage ?? type][1],
  isBinary: binary,
});

/** The app's own account of a model, for records whose fields are not the model's, or code that has no client at hand. */
export function declaredModel({ dialect, columns }: Pick<SqlOptions, "dialect" | "columns">): {
  schema: Schema;
  name: string;
} {
  const models = new Map<string, Map<string, Field>>();

  function fieldOf(model: string, path: string, stored: Stored): Field {
    const plain = { path, name: path, native: "", isList: false, isOptional: false };
    if (stored.kind === "row") return { ...plain, type: add(`${model}.${path}`, stored), isInline: true };
    if (stored.kind === "scalar")
      return { ...plain, ...typeOf(stored), name: stored.column, isOptional: stored.nullable };
    const { kind, name, column = name, entry, nullable } = stored;
    if (entry.kind === "row")
      return {
        ...plain,
        name,
        type: add(`${model}.${path}`, entry),
        isList: kind === "many",
        isOptional: nullable,
      };
    if (kind === "many")
      throw badOption(`toPrisma() needs "columns" for the relation "${name}", in place of "of".`);
    return { ...plain, ...typeOf(entry), name: column, isList: true };
  }

  function add(model: string, { fields }: Row): string {
    models.set(model, new Map([...fields].map(([path, stored]) => [path, fieldOf(model, path, stored)])));
    return model;
  }

  const name = add(`"columns"`, readColumns(columns));
  return {
    schema: { provider: dialect === "postgres" ? "postgresql" : dialect, models, enums: new Map() },
    name,
  };
}
