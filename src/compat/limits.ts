export const COMPAT_LIMITS = {
  /** How long an acl back end, or the MySQL connection of express-endpoint-acl, has to answer. */
  storeWaitMs: 5000,
  /** Bytes in the body of a request to a management route of express-endpoint-acl. */
  managementBodyBytes: 100 * 1024,
  /** Characters in a user id or a name that those routes store. */
  managementNameLength: 191,
  /** Endpoints that express-endpoint-acl keeps compiled. */
  compiledEndpoints: 10_000,
} as const;
