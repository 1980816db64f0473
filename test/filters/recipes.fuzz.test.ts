import { readFileSync } from "node:fs";
import Knex from "knex";
import { DataTypes, Op, Sequelize } from "sequelize";
import { DataSource, EntitySchema } from "typeorm";
import { afterAll, beforeAll, describe, it, onTestFinished, vi } from "vitest";
import { toSql } from "../../src/filters/index.js";
import { expectAgreement } from "./agreement.js";
import { COLUMNS, ENGINES, fill } from "./databases.js";
import { trials } from "./generated.js";

vi.setConfig({ testTimeout: process.env.FUZZ_RUNS ? 0 : 60_000 });
const TRIALS = trials(100);
const page = readFileSync("docs/filters.md", "utf8");
const AsyncFunction = (async () => {}).constructor;

/** Runs the sample under a heading, as it stands in the docs. */
function expectRecipe(heading, given) {
  const [, code] = new RegExp(`### ${heading}\n.*?\`\`\`js\n(.*?)\`\`\``, "s").exec(page);
  const names = { toSql, columns: COLUMNS, ...given };
  const run = AsyncFunction("filter", ...Object.keys(names), `${code}; return posts`);
  return expectAgreement(TRIALS, (filter) => run(filter, ...Object.values(names)), {
    mayRefuse: /which is never true/,
  });
}

describe.for(ENGINES.filter(({ name }) => name === "PostgreSQL" || name === "MariaDB"))(
  "on $name",
  (engine) => {
    if (engine.skip) return void it.skip("needs its server");
    const { dialect } = engine;
    let database: Awaited<ReturnType<typeof engine.open>>;
    beforeAll(async () => {
      database = await engine.open();
      await fill(engine, database, engine.loose);
    });
    afterAll(() => database.close());

    it("the recipe for Knex agrees with can", () => {
      const { url, options } = database;
      const knex = Knex(
        dialect === "postgres"
          ? { client: "pg", connection: { connectionString: url, options } }
          : { client: "mysql2", connection: { uri: url, timezone: "Z" } },
      );
      onTestFinished(() => knex.destroy());
      return expectRecipe("Knex", { dialect, knex });
    });

    it("the recipe for Sequelize does", () => {
      const { url, options } = database;
      const sequelize = new Sequelize(url, { logging: false, dialectOptions: options ? { options } : {} });
      onTestFinished(() => sequelize.close());
      const Post = sequelize.define(
        "Post",
        { name: DataTypes.TEXT },
        {
          tableName: "posts",
          timestamps: false,
          whereMergeStrategy: "and",
          defaultScope: { where: { name: { [Op.or]: [null, { [Op.ne]: "costs $5, :cansec1 or ?" }] } } },
        },
      );
      return expectRecipe("Sequelize", { dialect, sequelize, Post });
    });

    it("the recipe for TypeORM does", async () => {
      const { url, options } = database;
      const Post = new EntitySchema({
        name: "Post",
        tableName: "posts",
        columns: { id: { type: "int", primary: true } },
      });
      const source = new DataSource({
        type: dialect,
        url,
        timezone: "Z",
        extra: options ? { options } : {},
        entities: [Post],
      });
      await source.initialize();
      onTestFinished(() => source.destroy());
      return expectRecipe("TypeORM", { dialect, repository: source.getRepository(Post) });
    });
  },
);
