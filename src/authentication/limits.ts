export const AUTHENTICATION_LIMITS = {
  /** Characters in a token. Node's own default limit for all headers together is the same. */
  tokenLength: 16_384,
  /** Bytes in a login that comes with a password. It goes into the token and the response header. */
  loginBytes: 512,
  /** Bytes in a password, which may be an API key or another service's token. */
  passwordBytes: 8192,
  /** Entries in each of the two token caches: verified tokens, and each login's latest renewal. */
  cachedTokens: 10_000,
  /** Characters of tokens in each of those caches. */
  cachedTokenLength: 8_000_000,
  /** Logins that tokens have replaced under one session id. One more, and the session gets a new id. */
  replacedLogins: 4,
  /** How long `revokeUser` is remembered, and the longest for a logout: a foreign token may name any date. */
  longestMemoryMs: 100 * 365 * 86_400_000,
  /** Threads that hash passwords. There is at least one, and otherwise one fewer than there are cores. */
  hashThreads: 4,
  /** How long such a thread is kept with nothing to do. */
  hashThreadIdleMs: 30_000,
  /** Passwords that may wait for a thread. One more gets 503. */
  waitingHashes: 10_000,
} as const;
