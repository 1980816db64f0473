import { messageOf, Unavailable } from "../../core/errors.js";
import { isObject } from "../../support/fields.js";

const LARGER_CACHE =
  "A change, even an import, must fit in MongoDB's cache. Raise storage.wiredTiger.engineConfig.cacheSizeGB: 1 is enough for 50,000 grants.";
const LONGER_LIFETIME =
  "MongoDB ended the transaction, so repeat the change. If it is a long import, raise the server's transactionLifetimeLimitSeconds first.";
const NO_REPLICA_SET =
  'No server in the URL belongs to its replica set. Start mongod with "--replSet rs0", run "rs.initiate()" once in mongosh, and check any "replicaSet" in the URL.';

/** By the server's error code. */
const FIXES = new Map<unknown, string>([
  [251, LONGER_LIFETIME], // NoSuchTransaction
  [290, LONGER_LIFETIME], // TransactionExceededLifetimeLimitSeconds
  [388, LARGER_CACHE], // TransactionTooLargeForCache
]);

/** WriteConflict and DuplicateKey. */
const CONFLICTS: readonly unknown[] = [112, 11000];

/** The driver forgets a server of another set or of none, and calls one that awaits `rs.initiate()` a ghost. */
function hasNoMember(topology: unknown): boolean {
  const servers = isObject(topology) ? topology.servers : undefined;
  return servers instanceof Map && [...servers.values()].every(({ type }) => type === "RSGhost");
}

/** A server that refuses a command quotes all of it. Only its name and its collection stay. */
const withoutCommand = (message: string): string =>
  message.replace(/(to execute command \{[^,]*),.*/s, "$1 }");

/** The driver's own error is not its cause, since that may hold the documents, and so a password's hash. */
export class MongoFailure extends Unavailable {
  /** The server has dropped the transaction, and another attempt may succeed. */
  readonly isTransient: boolean;
  /** Another write got to a document or a key first. */
  readonly isConflict: boolean;

  constructor(error: unknown) {
    const { code, errorLabels, reason: topology } = isObject(error) ? error : {};
    const reason = withoutCommand(messageOf(error));
    const fix = hasNoMember(topology) ? NO_REPLICA_SET : FIXES.get(code);
    super(`the directory's database failed: ${fix ? `${reason.replace(/\.$/, "")}. ${fix}` : reason}`);
    this.isConflict = CONFLICTS.includes(code);
    this.isTransient = Array.isArray(errorLabels) && errorLabels.includes("TransientTransactionError");
  }
}
