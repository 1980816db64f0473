/** bcrypt's cost where the app names none. */
export const DEFAULT_COST = 10;
