export const ADMIN_LIMITS = {
  /** Bytes in the body of a request to the console's API. */
  bodyBytes: 65_536,
  /** Roles that one page of the grid compares. */
  gridRoles: 20,
  /** Items on a page of the API, unless `limit` says otherwise. */
  pageItems: 50,
  /** The highest `limit` of a page of the API. */
  mostPageItems: 200,
} as const;
