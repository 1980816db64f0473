/** Each kind of record: a table in SQL, and a collection in MongoDB. A flag is 0 or 1. */
export interface Records {
  /** One record. */
  state: { id: number; schema_version: number; revision: number; stamp: string };
  grants: { role: string; resource: string; action: string };
  inclusions: { role: string; included: string };
  assignments: { user_id: string; role: string };
  accounts: { user_id: string; password_hash: string; version: string; disabled: number };
  routes: { path: string; method: string; gone: number };
  /** Also how servers learn what has changed. An entry's `id` and `stamp` are the state's after it. */
  audit: {
    id: number;
    stamp: string;
    at: number;
    actor: string | null;
    action: string;
    user_id: string | null;
    role: string | null;
    details: string;
  };
  /** The address of each account that has one, as `parseAddress` gives it. */
  addresses: { address: string; user_id: string };
  /** `secret` is sealed. `login_id` is the login that turned it on, and `last_step` the time of the last code. */
  factors: {
    user_id: string;
    kind: string;
    secret: string;
    key_id: string;
    login_id: string;
    last_step: number;
  };
  /** What works once: links, challenges and recovery codes. `owner` is a user's id, or an address that has no user. */
  secrets: { hash: string; purpose: string; owner: string; expires: number; details: string };
  devices: { id: string; user_id: string; user_key: string; expires: number; details: string };
  api_keys: { hash: string; user_id: string; user_key: string; expires: number; details: string };
  last_logins: { user_id: string; username: string; at: number };
  /** Logins and failures. They stand apart from `audit`, which is never pruned and which every server follows. */
  events: { id: string; at: number; action: string; user_id: string | null; details: string };
}

export type Kind = keyof Records;
export type Field<K extends Kind> = keyof Records[K] & string;

interface Layout<K extends Kind> {
  /** The fields that tell one record from the others. */
  readonly key: readonly Field<K>[];
  /** All other fields are texts. */
  readonly numbers: readonly Field<K>[];
}

/** A new kind needs a line here, and a migration for each storage. */
export const LAYOUTS: { readonly [K in Kind]: Layout<K> } = {
  state: { key: ["id"], numbers: ["id", "schema_version", "revision"] },
  grants: { key: ["role", "resource", "action"], numbers: [] },
  inclusions: { key: ["role", "included"], numbers: [] },
  assignments: { key: ["user_id", "role"], numbers: [] },
  accounts: { key: ["user_id"], numbers: ["disabled"] },
  routes: { key: ["path", "method"], numbers: ["gone"] },
  audit: { key: ["id"], numbers: ["id", "at"] },
  addresses: { key: ["address"], numbers: [] },
  factors: { key: ["user_id", "kind"], numbers: ["last_step"] },
  secrets: { key: ["hash"], numbers: ["expires"] },
  devices: { key: ["id"], numbers: ["expires"] },
  api_keys: { key: ["hash"], numbers: ["expires"] },
  last_logins: { key: ["user_id"], numbers: ["at"] },
  events: { key: ["id"], numbers: ["at"] },
};
