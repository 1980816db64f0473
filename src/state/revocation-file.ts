import { readdirSync, statSync } from "node:fs";
import { homedir } from "node:os";
import { isAbsolute, join } from "node:path";
import { within } from "../app-code/deadline.js";
import { messageOf, Unavailable } from "../core/errors.js";
import { LIMITS } from "../core/limits.js";
import type { Revocation, RevocationLog } from "../core/revocations.js";
import type { Eventually } from "../support/eventually.js";
import { codeOf, compact, isSegment, readSegment, writeSegment } from "./revocation-file-segments.js";

const ELSEWHERE =
  "Set XDG_STATE_HOME to a lasting folder that this user can write to, or give init() a directory or Redis.";
const MISSING = ["ENOENT", "ENOTDIR"];
/** ERR_ACCESS_DENIED is from Node's permission model. */
const UNREACHABLE = ["EACCES", "EPERM", "ELOOP", "ENAMETOOLONG", "ERR_ACCESS_DENIED"];
/** Each listing after the first means that another process finished a merge meanwhile. */
const MOST_LISTINGS = 20;

function stateFolder(): string | undefined {
  const { XDG_STATE_HOME = "", LOCALAPPDATA = "" } = process.env;
  if (isAbsolute(XDG_STATE_HOME)) return XDG_STATE_HOME;
  if (process.platform === "win32") return isAbsolute(LOCALAPPDATA) ? LOCALAPPDATA : undefined;
  try {
    const below = process.platform === "darwin" ? "Library/Application Support" : ".local/state";
    return isAbsolute(homedir()) ? join(homedir(), below) : undefined;
  } catch {
    // A container's user may have no home.
    return undefined;
  }
}

/** Asked before a listing, which needs a file descriptor even to find that there is no folder. */
function exists(path: string, codesForNo: readonly string[]): boolean {
  try {
    return statSync(path, { throwIfNoEntry: false }) !== undefined;
  } catch (error) {
    if (codesForNo.includes(codeOf(error))) return false;
    throw error;
  }
}

/** Revocations in the user's state folder, which the processes of one machine share. */
export class RevocationFile implements RevocationLog {
  private readonly root: string | undefined;
  private readonly folders: readonly string[];
  private readonly listeners: ((revocation: Revocation) => void)[] = [];
  /** The segments that the listeners have had. */
  private seen = new Set<string>();
  private triedAt = Number.NEGATIVE_INFINITY;
  private readAt = Number.NEGATIVE_INFINITY;
  private failure: unknown;
  /** Entries that arrive during one write share the next. */
  private batch: { entries: Revocation[]; stored: Promise<void> } | undefined;
  private idle: Promise<unknown> = Promise.resolve();

  /** It reads what is stored under any of the names, and stores under all. */
  constructor(names: readonly string[]) {
    const state = stateFolder();
    const root = state && join(state, "cansec");
    this.root = root;
    // As hex, since a file system may ignore case.
    this.folders = root
      ? [...new Set(names)].map((name) => join(root, Buffer.from(name).toString("hex")))
      : [];
  }

  follow(listener: (revocation: Revocation) => void): void {
    if (this.listeners.push(listener) === 1) RevocationFile.keepPolling(new WeakRef(this));
    this.seen.clear();
    this.readAt = Number.NEGATIVE_INFINITY;
    this.poll();
  }

  caughtUp(): Eventually<void> {
    return performance.now() - this.readAt < LIMITS.revocationFreshMs ? undefined : this.catchUp();
  }

  async append(revocation: Revocation): Promise<void> {
    if (!this.root)
      throw new Unavailable(
        `a revocation cannot be stored, since this user has no home folder. ${ELSEWHERE}`,
      );
    this.batch ??= this.nextBatch();
    this.batch.entries.push(revocation);
    try {
      await within(LIMITS.revocationWriteMs, this.batch.stored);
    } catch (cause) {
      const message = `a revocation cannot be stored in ${this.root} (${messageOf(cause)}). ${ELSEWHERE}`;
      throw new Unavailable(message, { cause });
    }
    for (const listener of this.listeners) listener(revocation);
  }

  /** Static, so that the timer holds nothing of an instance that the app has dropped. */
  private static keepPolling(weak: WeakRef<RevocationFile>): void {
    const timer = setInterval(() => {
      const file = weak.deref();
      if (file) file.poll();
      else clearInterval(timer);
    }, LIMITS.revocationPollMs).unref();
  }

  private nextBatch(): NonNullable<RevocationFile["batch"]> {
    const entries: Revocation[] = [];
    const stored = this.idle.then(async () => {
      this.batch = undefined;
      await Promise.all(this.folders.map((folder) => writeSegment(folder, entries)));
    });
    // A merge that fails loses nothing, and the next write tries again.
    this.idle = stored.then(() => Promise.all(this.folders.map(compact))).catch(() => {});
    return { entries, stored };
  }

  private async catchUp(): Promise<void> {
    if (performance.now() - this.triedAt >= LIMITS.revocationPollMs) this.poll();
    if (this.failure === undefined) return;
    throw new Unavailable(
      `the revocations in ${this.root} cannot be read (${messageOf(this.failure)}). Let this user read them, or restore them. Deleting them revives the logins that they ended.`,
      { cause: this.failure },
    );
  }

  /** Synchronous, since a thread pool that is busy with the app's hashes would hold up every request. */
  private poll(): void {
    const began = performance.now();
    try {
      this.readNewSegments();
      this.readAt = began;
      this.failure = undefined;
    } catch (error) {
      this.failure = error;
    }
    this.triedAt = this.failure === undefined ? began : performance.now();
  }

  private readNewSegments(): void {
    for (let listings = 0; listings < MOST_LISTINGS; listings++) {
      const paths = this.list();
      for (const path of paths) {
        const entries = this.seen.has(path) ? undefined : readSegment(path);
        if (!entries) continue;
        for (const listener of this.listeners) for (const entry of entries) listener(entry);
        this.seen.add(path);
      }
      if (paths.every((path) => this.seen.has(path))) {
        this.seen = new Set(paths);
        return;
      }
    }
    throw new Error("a file is listed, but cannot be opened");
  }

  private list(): string[] {
    // A user who has never reached the folder has stored nothing there.
    const codesForNo = this.seen.size > 0 ? MISSING : [...MISSING, ...UNREACHABLE];
    if (!this.root || !exists(this.root, codesForNo)) return [];
    return this.folders
      .filter((folder) => exists(folder, MISSING))
      .flatMap((folder) =>
        readdirSync(folder)
          .filter(isSegment)
          .map((name) => join(folder, name)),
      );
  }
}
