export const DIRECTORY_LIMITS = {
  /** UTF-8 bytes in a user's id, a role or an action. */
  nameBytes: 255,
  /** UTF-8 bytes in a resource or a route's path. */
  resourceBytes: 1024,
  /** Rows that one change may add or remove by name. */
  changeRows: 10_000,
  /** Rows in one statement. */
  batchRows: 1000,
  /** Items on a page, unless `limit` says otherwise. */
  pageItems: 50,
  /** The highest `limit` of a page. */
  mostPageItems: 1000,
  /** Users in memory, unless `cachedUsers` says otherwise. */
  cachedUsers: 10_000,
  /** Users who are being fetched at once. */
  loadingUsers: 10_000,
  /** How often a server asks whether another has changed something. */
  pollMs: 500,
  /** Memory that was last confirmed longer ago is confirmed again before it decides. */
  freshMs: 1500,
  /** How long memory decides with no word from the database, unless `graceSeconds` says otherwise. */
  graceMs: 10_000,
  /** How long a request waits for a connection, and then for a query. */
  requestWaitMs: 2000,
  /** The same for a change or a listing. */
  changeWaitMs: 10_000,
  /** The same for a migration, an export or an import. */
  bulkWaitMs: 600_000,
  /** The database ends a change whose server has been silent for this long, so that others can write. */
  silentWriterSeconds: 30,
  /** Connections in a pool of our own. */
  connections: 10,
  /** Prepared statements kept for each SQLite connection. */
  preparedStatements: 100,
} as const;
