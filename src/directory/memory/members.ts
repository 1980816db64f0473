import { sql } from "kysely";
import { LRUCache } from "lru-cache";
import type { Member } from "../../core/directory.js";
import { Unavailable } from "../../core/errors.js";
import { DIRECTORY_LIMITS as LIMITS } from "../../core/limits.js";
import { batchesOf } from "../batches.js";
import { faultOf } from "../names.js";
import type { Sql } from "../sql/tables.js";

type Entry = { -readonly [Key in keyof Member]: Member[Key] };

export const NOBODY: Member = Object.freeze({ roles: Object.freeze([]), version: undefined });

/** One statement, so that roles and account are of one moment. Every id gets an entry. */
export async function readMembers(db: Sql, ids: readonly string[]): Promise<Map<string, Member>> {
  const members = new Map(
    ids.map((id) => [id, { roles: [] as string[], version: undefined as string | undefined }]),
  );
  for (const batch of batchesOf(ids)) {
    const { rows } = await sql<{
      user_id: string;
      value: string;
      is_role: number;
    }>`select user_id, role as value, 1 as is_role
      from ${sql.table("assignments")} where user_id in (${sql.join(batch)})
      union all select user_id, version, 0
      from ${sql.table("accounts")} where user_id in (${sql.join(batch)}) and disabled = 0
      order by value`.execute(db);
    for (const { user_id, value, is_role } of rows) {
      const member = members.get(user_id);
      if (member && Number(is_role)) member.roles.push(value);
      else if (member) member.version = value;
    }
  }
  // A user object shows this very list.
  for (const { roles } of members.values()) Object.freeze(roles);
  return members;
}

/** The users in memory: the most recent ones, and those whom a request still refers to. */
export class Members {
  private readonly recent: LRUCache<string, Entry>;
  /** Pushed out of `recent`, and not yet collected. They are kept up to date like the others. */
  private readonly lingering = new Map<string, WeakRef<Entry>>();
  private readonly collected = new FinalizationRegistry<string>((id) => {
    if (!this.lingering.get(id)?.deref()) this.lingering.delete(id);
  });
  private readonly loading = new Map<string, Promise<Member>>();

  constructor(
    max: number,
    private readonly db: () => Sql,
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
    if (begun) return begun;
    if (this.loading.size >= LIMITS.loadingUsers)
      throw new Unavailable("too many users wait for the directory.");
    const loading = readMembers(this.db(), [id])
      // If an update came first it stands: this answer may be from before that change.
      .then((members) => this.get(id) ?? this.add(id, members.get(id) ?? NOBODY))
      .finally(() => this.loading.delete(id));
    this.loading.set(id, loading);
    return loading;
  }

  /** Those of these users, or of all, who are in memory or on their way. */
  known(ids?: readonly string[]): string[] {
    const candidates = new Set(
      ids ?? [...this.recent.keys(), ...this.lingering.keys(), ...this.loading.keys()],
    );
    return [...candidates].filter((id) => this.peek(id) || this.loading.has(id));
  }

  update(members: ReadonlyMap<string, Member>): void {
    for (const [id, member] of members) Object.assign(this.peek(id) ?? this.add(id, member), member);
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
