import type { Directory } from "../../directory/types.js";
import { readFlag, readPageQuery } from "../paging.js";
import { mountedOn, type Settings } from "../settings.js";

export type AuditQuery = NonNullable<Parameters<Directory["listAudit"]>[0]>;

export const readAuditQuery = (settings: Settings, query: URLSearchParams): AuditQuery => ({
  ...readPageQuery(query),
  user: query.get("user") || undefined,
  from: query.get("from") || undefined,
  before: query.get("before") || undefined,
  // A client of 1.0.0 knows only changes, and its app has no accounts().
  logins: readFlag(query, "logins") ?? mountedOn(settings) !== undefined,
});
