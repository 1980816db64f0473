export const CLI_LIMITS = {
  /** A directory's export. V8 holds no string much longer. */
  importBytes: 500 * 1024 * 1024,
  passwordBytes: 4096,
  /** Characters of a file's line that are shown beside an error. */
  shownLineLength: 120,
  /** With more roles than this, `check` suggests no nearest name. */
  suggestedRoles: 500,
  /** Roles, rules and paths that `diff` draws on for one example. */
  exampleHints: 20,
  /** Requests that `diff` tries for one kind of caller and one method before it says that it cannot judge. */
  exampleTries: 2000,
  /** How long `routes` waits for an exported app to add more routes, while something keeps it busy. */
  appSettleMs: 1000,
  /** Rows from which an import shows its progress. */
  progressRows: 2000,
} as const;
