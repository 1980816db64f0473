// Shared by the package's two builds. It is keyed by the user object, so it outlasts a `validate` that wraps ours.
const KEY = Symbol.for("cansec.passwordVersions");
const shared = globalThis as { [KEY]?: WeakMap<object, string> };
shared[KEY] ??= new WeakMap();
const versions = shared[KEY];

/** Ties the user's logins to their password. The version goes into the token, so it must be short and tell nothing. */
export const setPasswordVersion = (user: object, version: string): void => void versions.set(user, version);

export const passwordVersionOf = (user: unknown): string | undefined => versions.get(user as object);
