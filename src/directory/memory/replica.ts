import type { Member } from "../../core/directory.js";
import { Unavailable } from "../../core/errors.js";
import type { Eventually } from "../../support/eventually.js";
import { type Warn, warn } from "../../support/warnings.js";
import { paced } from "../pacing.js";
import { type DirectoryState, readState } from "../storage/state.js";
import type { Storage } from "../storage/storage.js";
import { readChangeFeed } from "./change-feed.js";
import { readGrants, readInclusions, StoredDefinitions } from "./definitions.js";
import { Members, memberKeyOf, NOBODY, readMembers } from "./members.js";
import { Poller } from "./poller.js";

/** What one server holds of the directory, and how long ago the database last confirmed it. */
export class Replica {
  readonly definitions = new StoredDefinitions();
  private readonly members: Members;
  private state: DirectoryState | undefined;
  private readonly poller: Poller;

  constructor(
    private readonly storage: Storage,
    cachedUsers: number,
    readonly graceMs: number,
  ) {
    this.members = new Members(cachedUsers, (id) => this.readMember(id));
    this.poller = new Poller(() => this.read(), graceMs);
  }

  async start(warnAtOpening: Warn): Promise<void> {
    this.definitions.warn = warnAtOpening;
    await this.poller.refresh();
    this.definitions.warn = warn;
    this.poller.start();
  }

  stop(): void {
    this.poller.stop();
  }

  load(id: string | undefined): Eventually<Member> {
    const age = this.poller.age();
    if (this.poller.isBehind(age)) return this.catchUp().then(() => this.find(id));
    return this.find(id, age);
  }

  assignedTo(id: string | undefined): readonly string[] {
    const member = this.peek(id);
    if (member) return member.roles;
    throw new Unavailable(
      "this user's roles are not in memory. For a user who is not the request's, await directory.rolesOf(id) first.",
    );
  }

  confirm(): Promise<void> {
    return this.poller.confirm();
  }

  catchUp(): Promise<void> {
    return this.poller.catchUp();
  }

  /** After a change of our own. It must count at once, so if it cannot be read back, memory decides no more. */
  async follow(): Promise<void> {
    await this.poller.refresh().catch(() => this.poller.distrust());
  }

  private find(id: string | undefined, age?: number): Eventually<Member> {
    return this.peek(id, age) ?? this.members.fetch(memberKeyOf(String(id)));
  }

  private peek(id: string | undefined, age?: number): Member | undefined {
    this.poller.check(age);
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

  private async read(): Promise<void> {
    const isCurrent =
      this.state && (await readState(this.storage.reader("request"))).stamp === this.state.stamp;
    if (!isCurrent) await this.readChanges();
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
