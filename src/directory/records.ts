import type { Tables } from "./sql/tables.js";
import type { AuditAction, AuditEntry, GrantRecord, RouteRecord } from "./types.js";

// Rows as the listings and the export show them.

export const toGrant = ({ role, resource, action }: Tables["grants"]): GrantRecord => ({
  role,
  resource,
  action,
});

export const toRoute = ({ path, method, gone }: Tables["routes"]): RouteRecord => ({
  path,
  method,
  gone: Boolean(Number(gone)),
});

export const toAuditEntry = (row: Tables["audit"]): AuditEntry => ({
  id: row.stamp,
  at: new Date(Number(row.at)).toISOString(),
  actor: row.actor,
  action: row.action as AuditAction,
  user: row.user_id,
  role: row.role,
  details: JSON.parse(row.details),
});
