/** Every bound in one place. docs/options.md lists them for users. */
export const LIMITS = {
  /** Bytes in the success header. Proxies commonly refuse a response whose headers are much larger. */
  authHeaderBytes: 4096,
  /** Characters of a failed login's message that go into the header. */
  headerMessageLength: 256,
  /** How long a `(...args)` wrapper has to call back, since it may wrap a function that never will. */
  wrapperWaitMs: 10_000,
  /** Entries in each of the three tables of the memory state. */
  memoryEntries: 200_000,
  /** The least time for which `revokeUser` is remembered. */
  revokedUserMs: 30 * 86_400_000,
  /** How long a password attempt holds its place if it is never settled. */
  attemptLeaseMs: 20_000,
  attemptWaitMs: 30_000,
  waitingAttempts: 10_000,
  redisWaitMs: 900,
  /** Revocations kept for Redis while it is away. */
  owedRevocations: 10_000,
  keySetBytes: 1024 * 1024,
  keySetWaitMs: 3000,
  /** The least time between two fetches that an unknown `kid` can cause. */
  keySetCooldownMs: 2000,
  ruleFileBytes: 32 * 1024 * 1024,
  /** How often `watch` looks at its file. A change must stand still for this long. */
  watchPollMs: 250,
  /** Names in the cache of what each held role includes. */
  expandedRoles: 1_000_000,
  ruleFileDepth: 16,
  /** Values that YAML aliases may add to a file. */
  yamlAliasValues: 1_000_000,
  /** Forms of one path pattern, with and without each optional part. */
  pathVariants: 256,
  /** Backtracking steps in matching one path against one pattern. */
  pathSteps: 200_000,
  conditionLength: 10_000,
  /** Nesting of expressions in a condition's text. */
  conditionDepth: 200,
  /** Arrow functions running inside one another. */
  conditionCallDepth: 16,
  /** Work in one run of a condition. A step is about one list item looked at. */
  conditionSteps: 2_000_000,
  bigIntBits: 1024,
} as const;
