/** How long a password may wait for a thread to check it. It is below `timeoutMs`, so that the check is of use. */
export const CHECK_WAIT_MS = 10_000;
