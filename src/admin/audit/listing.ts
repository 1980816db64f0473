import type { Directory } from "../../directory/types.js";
import { readFlag, readPageQuery } from "../paging.js";

export type AuditQuery = NonNullable<Parameters<Directory["listAudit"]>[0]>;

export const readAuditQuery = (query: URLSearchParams): AuditQuery => ({
  ...readPageQuery(query),
  user: query.get("user") || undefined,
  from: query.get("from") || undefined,
  before: query.get("before") || undefined,
  logins: readFlag(query, "logins") ?? true,
});
