import { LRUCache } from "lru-cache";
import type { Member } from "../../core/directory.js";
import { Unavailable } from "../../core/errors.js";
import { foldId, isInMixedCase, spellingsOf } from "../../core/hex-ids.js";
import { DIRECTORY_LIMITS } from "../../core/limits.js";
import { batchesOf } from "../batches.js";
import { byBytes, faultOf } from "../names.js";
import { THE_STATE } from "../storage/state.js";
import type { Pair, Reader } from "../storage/storage.js";

type Entry = { -readonly [Key in keyof Member]: Member[Key] };

export const NOBODY: Member = Object.freeze({
  roles: Object.freeze([]),
  version: undefined,
  isDisabled: false,
  secondFactor: undefined,
});

/** The guards take a UUID in capitals for the same user, so it must be as disabled and have the same roles. */
export const memberKeyOf = (id: string): string => (isInMixedCase(id) ? id : foldId(id));

/** One read, so that roles, account and the state's stamp are of one moment. Takes keys, and each gets an entry. */
export async function readMembers(
  db: Reader,
  ids: readonly string[],
): Promise<{ members: Map<string, Member>; stamp: string | undefined }> {
  let stamp: string | undefined;
  const members = new Map<string, Member & { roles: string[] }>();
  for (const batch of batchesOf(ids)) {
    const user_id = batch.flatMap(spellingsOf);
    const [state = [], ...lists] = await db.findPairs([
      { kind: "state", where: THE_STATE, fields: ["stamp", "stamp"] },
      { kind: "assignments", where: { user_id }, fields: ["user_id", "role"] },
      { kind: "accounts", where: { user_id, disabled: 0 }, fields: ["user_id", "version"] },
      { kind: "accounts", where: { user_id, disabled: 1 }, fields: ["user_id", "version"] },
      { kind: "factors", where: { user_id }, fields: ["user_id", "login_id"] },
    ]);
    const [assignments = [], enabled = [], disabled = [], factors = []] = lists.map((pairs) =>
      pairs.map(([id, value]): Pair => [memberKeyOf(id), value]),
    );
    const [versions, disabledIds, factorLogins] = [new Map(enabled), new Map(disabled), new Map(factors)];
    for (const id of batch)
      members.set(id, {
        roles: [],
        version: versions.get(id),
        isDisabled: disabledIds.has(id),
        secondFactor: factorLogins.get(id),
      });
    for (const [id, role] of assignments) members.get(id)?.roles.push(role);
    // A user object shows this very list.
    for (const id of batch) Object.freeze(members.get(id)?.roles.sort(byBytes));
    stamp = state[0]?.[0];
  }
  return { members, stamp };
}

interface Loading {
  readonly answer: Promise<Member>;
  /** An update that came first. It stands, since the answer may be from before that change. */
  updated?: Entry;
}

/** The users in memory: the most recent ones, and those whom a request still refers to. */
export class Members {
  private readonly recent: LRUCache<string, Entry>;
  /** Pushed out of `recent`, and not yet collected. They are kept up to date like the others. */
  private readonly lingering = new Map<string, WeakRef<Entry>>();
  private readonly collected = new FinalizationRegistry<string>((id) => {
    if (!this.lingering.get(id)?.deref()) this.lingering.delete(id);
  });
  private readonly loading = new Map<string, Loading>();

  constructor(
    max: number,
    private readonly read: (id: string) => Promise<Member>,
  ) {
    this.recent = new LRUCache({
      max,
      dispose: (entry, id) => {
        if (this.lingering.get(id)?.deref() === entry) return;
        this.lingering.set(id, new WeakRef(entry));
        this.collected.register(entry, id);
      },
    });
  }

  get(id: string): Member | undefined {
    const recent = this.recent.get(id);
    if (recent) return recent;
    const lingering = this.lingering.get(id)?.deref();
    if (lingering) this.recent.set(id, lingering);
    // No row can have an id that cannot be stored.
    return lingering ?? (faultOf(id, "user id") ? NOBODY : undefined);
  }

  fetch(id: string): Promise<Member> {
    const begun = this.loading.get(id);
    if (begun) return begun.answer;
    if (this.loading.size >= DIRECTORY_LIMITS.loadingUsers)
      throw new Unavailable("too many users wait for the directory.");
    const loading: Loading = {
      answer: this.read(id)
        .then((member) => loading.updated ?? this.add(id, member))
        .finally(() => this.loading.delete(id)),
    };
    this.loading.set(id, loading);
    return loading.answer;
  }

  /** Those of these users, or of all, who are in memory or on their way. */
  known(ids?: readonly string[]): string[] {
    const candidates = new Set(
      ids?.map(memberKeyOf) ?? [...this.recent.keys(), ...this.lingering.keys(), ...this.loading.keys()],
    );
    return [...candidates].filter((id) => this.peek(id) || this.loading.has(id));
  }

  update(members: ReadonlyMap<string, Member>): void {
    for (const [id, member] of members) {
      const entry = Object.assign(this.peek(id) ?? this.add(id, member), member);
      const loading = this.loading.get(id);
      if (loading) loading.updated = entry;
    }
  }

  private peek(id: string): Entry | undefined {
    return this.recent.peek(id) ?? this.lingering.get(id)?.deref();
  }

  private add(id: string, member: Member): Entry {
    const entry = { ...member };
    // A copy, since an id that was cut from a header would keep the whole header alive.
    this.recent.set(Buffer.from(id).toString(), entry);
    return entry;
  }
}
