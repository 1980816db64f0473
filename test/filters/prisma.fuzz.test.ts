import { execFile } from "node:child_process";
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { promisify } from "node:util";
import { PrismaLibSql } from "@prisma/adapter-libsql";
import { PrismaMariaDb } from "@prisma/adapter-mariadb";
import { PrismaPg } from "@prisma/adapter-pg";
import { expect, it, onTestFinished, vi } from "vitest";
import { toPrisma } from "../../src/filters/index.js";
import { init } from "../../src/index.js";
import { expectAgreement } from "./agreement.js";
import { ENGINES, fill } from "./databases.js";
import { trials } from "./generated.js";
import { fillOrgs, idTrials, OTHER_UUID, spellings, UUID } from "./id-spellings.js";

vi.setConfig({ testTimeout: process.env.FUZZ_RUNS ? 0 : 60_000 });
const TRIALS = trials(200);

const schemaFor = (dialect) => `
generator client {
  provider = "prisma-client"
  output   = "client"
}
datasource db {
  provider = "${dialect === "postgres" ? "postgresql" : dialect}"
}
model Post {
  id        Int       @id
  name      String?
  org       String?
  count     Int?      @map("total")
  score     Float?
  open      Boolean?  @map("is_open")
  due       DateTime? ${dialect === "postgres" ? "@db.Timestamptz" : ""}
  label     String?
  author_id Int?
  author    Person?   @relation(fields: [author_id], references: [id])
  comments  Comment[]
  ${dialect === "postgres" ? `tags String[] @map("tag_list")` : ""}
  @@map("posts")
}
model Person {
  id    Int     @id
  name  String?
  rank  Int?    @map("standing")
  posts Post[]
  @@map("people")
}
model Comment {
  id      Int     @id
  post_id Int?
  post    Post?   @relation(fields: [post_id], references: [id])
  by      String? @map("writer")
  stars   Int?
  @@map("comments")
}`;

const ADAPTERS = {
  postgres: ({ driver, schema }) => new PrismaPg(driver, { schema }),
  mysql: ({ url }) => new PrismaMariaDb(url.replace("mysql:", "mariadb:")),
  sqlite: ({ url }) => new PrismaLibSql({ url }),
};

const REFUSALS = {
  postgres: /orders "\w+" by its collation|can only ask whether "tags"|compares the list/,
  mysql: /"tags", which is not in/,
  sqlite: /ignores case|"tags", which is not in/,
};

async function clientFor(dialect, database) {
  const folder = `${import.meta.dirname}/prisma/${dialect}`;
  mkdirSync(folder, { recursive: true });
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(`${folder}/schema.prisma`, schemaFor(dialect));
  const env = { ...process.env, CHECKPOINT_DISABLE: "1", PRISMA_SCHEMA_ENGINE_BINARY: process.execPath };
  await promisify(execFile)("node_modules/.bin/prisma", ["generate", "--schema", `${folder}/schema.prisma`], {
    env,
  });
  const { PrismaClient } = await import(`${folder}/client/client.ts`);
  const prisma = new PrismaClient({ adapter: ADAPTERS[dialect](database) });
  onTestFinished(() => prisma.$disconnect());
  return prisma;
}

it.for(ENGINES.filter(({ name }) => name !== "MySQL"))(
  "toPrisma agrees with can on $name",
  async (engine, { skip }) => {
    skip(Boolean(engine.skip));
    const { dialect } = engine;
    const database = await engine.open();
    onTestFinished(database.close);
    await fill(engine, database, engine.exact, { isoDates: true });
    const { post } = await clientFor(dialect, database);
    const text = { type: "string", binary: true };
    const columns = {
      ...{ name: text, org: text, count: "number", score: "number", open: "boolean", due: "date" },
      "meta.label": { ...text, column: "label" },
      author: { type: "one", columns: { name: text, rank: "number" } },
      comments: { type: "many", columns: { by: text, stars: "number" } },
      ...(dialect === "postgres" && { tags: { type: "array", of: "string" } }),
    };
    // Nested, as beside an app's own conditions, where Prisma drops what is empty.
    const whereOf = (filter) => ({ AND: [toPrisma(filter, { dialect, columns }), { id: { gt: 0 } }] });
    await expectAgreement(
      TRIALS,
      (filter) => post.findMany({ where: whereOf(filter), select: { id: true } }),
      {
        mayRefuse: REFUSALS[dialect],
      },
    );
    const rules = [{ allow: "*", actions: "read", when: "item.id !== null && !(item.id > 2.5)" }];
    const required = toPrisma(init({ resources: { posts: rules } }).filter(undefined, "read", "posts"), {
      dialect,
      columns: { id: { type: "number", nullable: false } },
    });
    expect(await post.count({ where: required })).toBe(2);
    expect(await post.deleteMany({ where: whereOf({ kind: "none" }) })).toEqual({ count: 0 });

    // In a text column, Prisma cannot find a UUID in mixed case.
    const orgs = [...spellings(UUID).slice(0, 2), OTHER_UUID];
    for (const type of [engine.exact, ...(dialect === "postgres" ? ["uuid"] : [])]) {
      await database.query("drop table posts");
      const records = await fillOrgs(database, type, orgs);
      const select = (filter) => post.findMany({ where: whereOf(filter), select: { id: true } });
      // A scope also asks whether the field is empty, and a uuid column fails on that text.
      const asked = idTrials(UUID).filter(
        ({ filter }) => type !== "uuid" || !JSON.stringify(filter).includes('".."'),
      );
      await expectAgreement(asked, select, { records });
    }
  },
);
