import type { Directory } from "../../directory/types.js";
import { readFlag, readPageQuery } from "../paging.js";
import type { Settings } from "../settings.js";
import { addressesIn } from "../users/person.js";

export type AuditQuery = NonNullable<Parameters<Directory["listAudit"]>[0]>;

export const readAuditQuery = (query: URLSearchParams): AuditQuery => ({
  ...readPageQuery(query),
  user: query.get("user") || undefined,
  from: query.get("from") || undefined,
  before: query.get("before") || undefined,
  logins: readFlag(query, "logins") ?? true,
});

/** A page of the log, and the present addresses of the users in it, whose ids may say nothing to a reader. */
export async function listAudit(settings: Settings, query: URLSearchParams): Promise<object> {
  const page = await settings.directory.listAudit(readAuditQuery(query));
  const ids = page.items.flatMap(({ actor, user }) => [actor ?? [], user ?? []].flat());
  return { ...page, addresses: Object.fromEntries(await addressesIn(settings, ids)) };
}
