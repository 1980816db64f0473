export type { Filter } from "../core/filter.js";
export type { Column, Columns } from "./columns.js";
export { toDrizzle } from "./drizzle.js";
export { toMongo } from "./mongo.js";
export { toPrisma } from "./prisma.js";
export { type SqlOptions, toKysely, toSql } from "./sql.js";
