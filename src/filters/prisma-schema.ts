import { badOption } from "../core/errors.js";

// Only the text of a Prisma schema tells a citext from a text, or a date from a timestamp. The client carries it.

/** A model of a Prisma client, such as `prisma.post`. */
export interface PrismaModel {
  readonly fields: object;
}

export interface Field {
  /** With its model, as in `Post.title`. */
  readonly path: string;
  readonly name: string;
  /** Prisma's own, or the name of an enum or a model. */
  readonly type: string;
  /** What follows `@db.`, or "". */
  readonly native: string;
  readonly isList: boolean;
  readonly isOptional: boolean;
  readonly isBinary?: boolean | undefined;
  /** An object of the record whose fields are those of the same model. */
  readonly isInline?: boolean;
}

export interface Schema {
  readonly provider: string;
  readonly models: ReadonlyMap<string, ReadonlyMap<string, Field>>;
  readonly enums: ReadonlyMap<string, readonly string[]>;
}

const PROVIDERS = ["postgresql", "mysql", "sqlite"];
const STRINGS_AND_COMMENTS = /"(?:[^"\\\n]|\\.)*"|\/\/.*|\/\*[\s\S]*?\*\//g;
const BLOCK = /^\s*(model|view|enum)\s+(\S+?)\s*\{([^}]*)\}/gm;
const FIELD = /^[ \t]*([^\s@]+)[ \t]+([^\s[?(@]+)(\[\])?(?:\(""\))?(\?)?(.*)/gm;

function fieldsOf(model: string, body: string): Map<string, Field> {
  const fields = Array.from(body.matchAll(FIELD), ([, name = "", type = "", list, optional, rest = ""]) => ({
    path: `${model}.${name}`,
    name,
    type,
    // The prefix is the datasource's name, which need not be `db`.
    native: /@\w+\.(\w+)/.exec(rest)?.[1] ?? "",
    isList: Boolean(list),
    isOptional: Boolean(optional),
  }));
  return new Map(fields.map((field) => [field.name, field]));
}

function parse(text: string, provider: string): Schema {
  const [models, enums] = [new Map<string, Map<string, Field>>(), new Map<string, string[]>()];
  const bare = text.replace(STRINGS_AND_COMMENTS, (found) => (found.startsWith('"') ? '""' : ""));
  for (const [, kind, name = "", body = ""] of bare.matchAll(BLOCK)) {
    if (kind === "enum") enums.set(name, body.replace(/@.*/g, "").match(/\S+/g) ?? []);
    else models.set(name, fieldsOf(name, body));
  }
  return { provider, models, enums };
}

/** By the client's configuration, which its extensions and transactions share. */
const schemas = new WeakMap<object, Schema>();

export function readModel(model: PrismaModel): { schema: Schema; name: string } {
  const { $name: name, $parent: client } = Object(model);
  const config = client?._engineConfig;
  if (typeof config?.inlineSchema === "string" && !schemas.has(config))
    schemas.set(config, parse(config.inlineSchema, client._activeProvider));
  const schema = schemas.get(config);
  if (!schema?.models.has(name))
    throw badOption(
      "toPrisma() needs a model of a Prisma client after the filter, as in { model: prisma.post }, or else a dialect and columns.",
    );
  if (!PROVIDERS.includes(schema.provider))
    throw badOption(`toPrisma() is for ${PROVIDERS.join(", ")}, and this client is for ${schema.provider}.`);
  return { schema, name };
}
