import { within } from "../../app-code/deadline.js";
import type { Member } from "../../core/directory.js";
import { messageOf, Unavailable } from "../../core/errors.js";
import { DIRECTORY_LIMITS } from "../../core/limits.js";
import type { Eventually } from "../../support/eventually.js";
import { type Warn, warn } from "../../support/warnings.js";
import { closedError } from "../errors.js";
import { paced } from "../pacing.js";
import { type DirectoryState, readState } from "../storage/state.js";
import type { Storage } from "../storage/storage.js";
import { readChangeFeed } from "./change-feed.js";
import { readGrants, readInclusions, StoredDefinitions } from "./definitions.js";
import { Members, memberKeyOf, NOBODY, readMembers } from "./members.js";

const NEVER = Number.NEGATIVE_INFINITY;
const ignore = (): void => {};

/** What one server holds of the directory, and how long ago the database last confirmed it. */
export class Replica {
  readonly definitions = new StoredDefinitions();
  private readonly members: Members;
  private state: DirectoryState | undefined;
  private confirmedAt = NEVER;
  /** Why the last refresh failed, if it did. */
  private failure: unknown;
  private running: Promise<void> = Promise.resolve();
  private queued: Promise<void> | undefined;
  private timer: NodeJS.Timeout | undefined;
  private isStopped = false;

  constructor(
    private readonly storage: Storage,
    cachedUsers: number,
    private readonly graceMs: number,
  ) {
    this.members = new Members(cachedUsers, (id) => this.readMember(id));
  }

  async start(warnAtOpening: Warn): Promise<void> {
    this.definitions.warn = warnAtOpening;
    await this.read();
    this.definitions.warn = warn;
    const poll = (): unknown =>
      this.refresh()
        .catch(ignore)
        .then(() => this.timer?.refresh());
    this.timer = setTimeout(poll, DIRECTORY_LIMITS.pollMs).unref();
  }

  stop(): void {
    clearTimeout(this.timer);
    [this.timer, this.isStopped] = [undefined, true];
  }

  load(id: string | undefined): Eventually<Member> {
    const age = performance.now() - this.confirmedAt;
    // The process stood still, or the database has begun to.
    if (age > DIRECTORY_LIMITS.freshMs && !this.failure) return this.catchUp().then(() => this.find(id));
    return this.find(id, age);
  }

  assignedTo(id: string | undefined): readonly string[] {
    const member = this.peek(id);
    if (member) return member.roles;
    throw new Unavailable(
      "this user's roles are not in memory. For a user who is not the request's, await directory.rolesOf(id) first.",
    );
  }

  /** Learns the latest within a request's wait, or is Unavailable. */
  confirm(): Promise<void> {
    return within(DIRECTORY_LIMITS.requestWaitMs, this.refresh()).catch((error) => {
      if (error instanceof Unavailable) throw error;
      throw new Unavailable(`the directory's latest changes cannot be read: ${messageOf(error)}`);
    });
  }

  /** Tries to learn the latest, unless the database is known to be unavailable. */
  async catchUp(): Promise<void> {
    if (!this.failure) await this.confirm().catch(ignore);
  }

  /** After a change of our own. It must count at once, so if it cannot be read back, memory decides no more. */
  async follow(): Promise<void> {
    await this.refresh().catch(() => {
      this.confirmedAt = NEVER;
    });
  }

  private find(id: string | undefined, age?: number): Eventually<Member> {
    return this.peek(id, age) ?? this.members.fetch(memberKeyOf(String(id)));
  }

  private peek(id: string | undefined, age = performance.now() - this.confirmedAt): Member | undefined {
    if (this.isStopped) throw closedError();
    if (age > this.graceMs) {
      const why = this.failure ? ` ${messageOf(this.failure).replace(/^cansec: t/, "T")}` : "";
      throw new Unavailable(`the directory has not answered for too long.${why}`);
    }
    return id === undefined ? NOBODY : this.members.get(memberKeyOf(id));
  }

  private async readMember(id: string, isRetry = false): Promise<Member> {
    const known = this.state?.stamp;
    const { members, stamp } = await readMembers(this.storage.reader("request"), [id]);
    // New roles under old grants could open what the user never had: a role is cut down, and then given out.
    if (stamp !== this.state?.stamp) await this.confirm();
    // Just after a failover an answer may be older than memory, and no later change would correct it.
    if (stamp !== known && stamp !== this.state?.stamp && !isRetry) return this.readMember(id, true);
    return members.get(id) ?? NOBODY;
  }

  /** One runs at a time, and it begins after the call. Callers share the one that has not begun. */
  private refresh(): Promise<void> {
    if (!this.queued) {
      this.queued = this.running.then(() => {
        this.queued = undefined;
        return this.read();
      });
      this.running = this.queued.catch((error) => {
        this.failure = error;
      });
    }
    return this.queued;
  }

  private async read(): Promise<void> {
    const askedAt = performance.now();
    const isCurrent =
      this.state && (await readState(this.storage.reader("request"))).stamp === this.state.stamp;
    if (!isCurrent) await this.readChanges();
    [this.confirmedAt, this.failure] = [askedAt, undefined];
  }

  private async readChanges(): Promise<void> {
    const { state, changes, grants, inclusions, members } = await this.storage.snapshot(async (db) => {
      const state = await readState(db);
      const changes = await readChangeFeed(db, this.state, state);
      const grants = await readGrants(db, changes.roles);
      const inclusions = changes.inclusions ? await readInclusions(db) : this.definitions.inclusions;
      // Chosen after the snapshot began: whoever is fetched from now on is at least as new as it.
      const { members } = await readMembers(db, this.members.known(changes.users));
      return { state, changes, grants, inclusions, members };
    });
    const setGrants = await paced(this.definitions.prepare(grants, changes));
    // All at once, so that no decision sees half of a change.
    setGrants();
    this.definitions.inclusions = inclusions;
    this.members.update(members);
    this.state = state;
  }
}
