import { execFile } from "node:child_process";
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { promisify } from "node:util";
import { PrismaLibSql } from "@prisma/adapter-libsql";
import { PrismaMariaDb } from "@prisma/adapter-mariadb";
import { PrismaPg } from "@prisma/adapter-pg";
import { onTestFinished } from "vitest";
import { uniqueName } from "./databases.js";

const headerFor = (dialect) => `
generator client {
  provider = "prisma-client"
  output   = "client"
}
datasource db {
  provider = "${dialect === "postgres" ? "postgresql" : dialect}"
}
`;

const ADAPTERS = {
  postgres: ({ driver, schema }) => new PrismaPg(driver, { schema }),
  mysql: ({ url }) => new PrismaMariaDb(url.replace("mysql:", "mariadb:")),
  sqlite: ({ url }) => new PrismaLibSql({ url, intMode: "bigint" }),
};

/** Generates a client for these models, and connects it. */
export async function clientFor(dialect, database, models) {
  const folder = `${import.meta.dirname}/prisma/${uniqueName()}`;
  mkdirSync(folder, { recursive: true });
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(`${folder}/schema.prisma`, `${headerFor(dialect)}\n${models}`);
  const env = { ...process.env, CHECKPOINT_DISABLE: "1", PRISMA_SCHEMA_ENGINE_BINARY: process.execPath };
  await promisify(execFile)("node_modules/.bin/prisma", ["generate", "--schema", `${folder}/schema.prisma`], {
    env,
  });
  const { PrismaClient, Prisma } = await import(`${folder}/client/client.ts`);
  const prisma = new PrismaClient({ adapter: ADAPTERS[dialect](database) });
  onTestFinished(() => prisma.$disconnect());
  return { prisma, Prisma };
}
