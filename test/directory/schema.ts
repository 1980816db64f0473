import { readFileSync } from "node:fs";
import { BSON } from "mongodb";
import { describe, expect, it } from "vitest";
import { directoryInternalsOf } from "../../src/directory/internals.js";
import { SCHEMA_VERSION } from "../../src/directory/storage/state.js";
import { appOn, byHand, codeOf } from "./support.js";

export const fixture = (version, file) => readFileSync(`fixtures/directory/v${version}/${file}`, "utf8");
export const VERSIONS = Array.from({ length: SCHEMA_VERSION }, (_, at) => at + 1);

const restore = (version) => async (collections) => {
  const { collections: stored } = BSON.EJSON.parse(fixture(version, "mongodb.json"));
  for (const [name, { indexes, documents }] of Object.entries(stored)) {
    if (indexes.length > 0) await collections[name].createIndexes(indexes);
    if (documents.length > 0)
      await collections[name].insertMany(documents, { writeConcern: { w: "majority" } });
  }
};

export async function restored(place, dialect, version) {
  await (place.edit ? place.edit(restore(version)) : place.query(fixture(version, `${dialect}.sql`)));
  return place;
}

const SHAPES = {
  sqlite: `select m.name as t, c.cid || c.name || c.type || c."notnull" || c.pk as part
    from sqlite_master m, pragma_table_info(m.name) c where m.type = 'table'
    union all select m.tbl_name, (select group_concat(name) from pragma_index_info(m.name))
    from sqlite_master m where m.type = 'index'`,
  postgres: `select table_name::text as t, concat(ordinal_position, column_name, data_type, is_nullable, collation_name) as part
    from information_schema.columns where table_name like 'cansec_%'
    union all select tablename, substring(indexdef from 'USING.*') from pg_indexes where tablename like 'cansec_%'`,
  mysql: `select table_name as t, concat(ordinal_position, column_name, column_type, is_nullable) as part
    from information_schema.columns where table_name like 'cansec_%'
    union all select table_name, concat(index_name, non_unique, seq_in_index, column_name)
    from information_schema.statistics where table_name like 'cansec_%'`,
};

/** Each table's columns and indexes, as the database reports them. */
async function shapeOf(place, dialect) {
  const parts = await byHand(place, SHAPES[dialect], async ({ lock: _, ...collections }) => {
    const lists = Object.entries(collections).map(async ([name, collection]) =>
      (await collection.indexes().catch(() => [])).map((index) => ({
        t: place.prefix + name,
        part: JSON.stringify([index.key, index.unique]),
      })),
    );
    return (await Promise.all(lists)).flat();
  });
  const shape = {};
  for (const { t, part } of parts) {
    const table = t.slice(place.prefix.length);
    shape[table] = [...(shape[table] ?? []), String(part)].sort();
  }
  return shape;
}

export function schema({ name, dialect = name, create }) {
  describe("the schema", () => {
    it("is made once when several servers start at once", async () => {
      const place = create();
      const all = await Promise.all(Array.from({ length: 5 }, () => place.open()));
      const found = all.map((directory) => directoryInternalsOf(directory).schema.found);
      expect(found.filter((version) => version === 0)).toHaveLength(1);
      for (const [id, directory] of all.entries()) expect(await directory.assign(id, "staff")).toBe(true);
    });

    it("is left alone with migrate off", async () => {
      const place = create();
      await expect(place.open({ migrate: false })).rejects.toThrow("cansec db migrate");
      await expect(
        byHand(place, "select * from cansec_state", ({ state }) => state.indexes()),
      ).rejects.toThrow();
      await place.open();
      expect(await (await place.open({ migrate: false })).assign("ann", "staff")).toBe(true);
    });

    it("is finished after a migration that stopped halfway", async () => {
      const place = create();
      await (await place.open()).close();
      await byHand(
        place,
        "drop table cansec_audit; update cansec_state set schema_version = 0",
        async ({ audit, state }) => {
          await audit.drop();
          await state.updateOne({}, { $set: { schema_version: 0 } });
        },
      );
      expect(await (await place.open()).assign("ann", "staff")).toBe(true);
    });

    it("is refused when it is from a newer release", async () => {
      const place = create();
      const running = await place.open();
      await byHand(place, `update cansec_state set schema_version = ${SCHEMA_VERSION + 1}`, ({ state }) =>
        state.updateOne({}, { $inc: { schema_version: 1 } }),
      );
      await expect(place.open()).rejects.toThrow("newer release");
      expect(await codeOf(running.assign("ann", "staff"))).toBe("CANSEC_BAD_SCHEMA");
    });

    it.each(VERSIONS)("has the tables and indexes that version %i made", async (version) => {
      const [fresh, old] = [create(), await restored(create(), dialect, version)];
      await fresh.open();
      const released = await shapeOf(old, dialect);
      expect(Object.keys(released)).toContain("audit");
      const made = await shapeOf(fresh, dialect);
      for (const [table, shape] of Object.entries(released)) expect(made[table], table).toEqual(shape);
    });

    it.each(VERSIONS)("opens as version %i wrote it", async (version) => {
      const directory = await (await restored(create(), dialect, version)).open();
      expect(await directory.export()).toMatchObject(JSON.parse(fixture(version, "export.json")));
      expect(await directory.allows("ann", "PUT", "/posts/7")).toBe(true);
      await (await appOn(directory)).get("/me").auth("ann", "fixture").expect(200);
      expect(await directory.assign("Ann", "editor")).toBe(true);
    });
  });
}
