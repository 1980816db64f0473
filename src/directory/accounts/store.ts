import { Unavailable } from "../../core/errors.js";
import { ACCOUNT_LIMITS } from "../../core/limits.js";
import type { LoginRecords } from "../../core/login-records.js";
import type { Change, Writer } from "../changes/writer.js";
import type { Replica } from "../memory/replica.js";
import type { Kind, Records } from "../storage/records.js";
import type { Reader, Storage, Transaction, Where } from "../storage/storage.js";
import { Activity, type Write } from "./activity.js";
import { findKeys } from "./api-keys.js";
import { findDevices, saveDevice } from "./devices.js";
import { sweep } from "./sweep.js";

/** How the account flows reach the directory. The functions beside this file take its `db`. */
export interface AccountStore {
  readonly isInMemory: boolean;
  reader(): Reader;
  /**
   * For what no server holds in memory, and no audit entry tells of. `owner` is a user's id, or an address that has no
   * user. Writes and changes with one owner run one at a time on all servers.
   */
  write<T>(owner: string, work: (db: Transaction) => Promise<T>): Promise<T>;
  /** One statement, with no transaction and no owner's lock. Gives whether a record matched. `values` must differ from it. */
  compareAndSet<K extends Kind>(kind: K, where: Where<K>, values: Partial<Records[K]>): Promise<boolean>;
  /** A change with its audit entry. */
  commit(change: Change, actor: string | undefined): Promise<boolean>;
  /** Writes the logins and failures that this server has gathered. */
  flush(): Promise<void>;
  readonly logins: LoginRecords;
}

export function createAccountStore(storage: Storage, replica: Replica, writer: Writer): AccountStore {
  let [waiting, nextSweep] = [0, 0];
  const reader = (): Reader => storage.reader("request");

  /** Anonymous requests cause these, and they share the queue of the administrators' changes. */
  async function bounded<T>(run: () => Promise<T>): Promise<T> {
    if (waiting >= ACCOUNT_LIMITS.waitingWrites)
      throw new Unavailable("too many writes wait for the directory.");
    waiting++;
    return run().finally(() => waiting--);
  }

  const write: Write = (work) =>
    bounded(() =>
      writer.transact(async (db) => {
        if (Date.now() >= nextSweep && (await sweep(db))) nextSweep = Date.now() + ACCOUNT_LIMITS.sweepMs;
        return work(db);
      }),
    );
  const activity = new Activity(write);

  const logins: LoginRecords = {
    statusOf(userId, isFresh) {
      const load = () => replica.load(userId);
      return isFresh ? replica.confirm().then(load) : load();
    },
    findKey: async (hash) => (await findKeys(reader(), { hash }))[0],
    addDevice: (device) =>
      write(async (db) => {
        const devices = await findDevices(db, { user_id: device.userId });
        // A password may continue a session's login, which keeps its refresh token.
        if (devices.some(({ id }) => id === device.id)) return [];
        await saveDevice(db, device);
        return devices.slice(ACCOUNT_LIMITS.devices - 1);
      }),
    removeDevice: (id) => write(async (db) => void (await db.remove("devices", { id }))),
    async removeAll(user_id, kinds) {
      const query = { where: { user_id }, limit: 1 };
      // Most users have none, and a read takes no lock.
      for (const kind of kinds)
        if ((await reader().find(kind, query)).length > 0) await write((db) => db.remove(kind, { user_id }));
    },
    prolongDevice: (id, expires) => activity.prolongDevice(id, expires),
    note: (event) => activity.note(event),
  };

  return {
    isInMemory: storage.isInMemory === true,
    reader,
    write: (_owner, work) => write(work),
    compareAndSet: async (kind, where, values) =>
      (await storage.writer("change").update(kind, where, values)) > 0,
    commit: (change, actor) => bounded(() => writer.commit(change, { actor }, change.user)),
    flush: () => activity.flush(),
    logins,
  };
}
