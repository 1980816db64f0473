export const STATE_LIMITS = {
  /** Throttle results kept for Redis while it is away. They leave the rest of `owedRevocations` to revocations. */
  owedAttempts: 1000,
  /** The least time between two warnings that Redis has failed. */
  redisWarningGapMs: 60_000,
} as const;
