import { setTimeout as delay } from "node:timers/promises";
import type { PlannedTask } from "../../engine/drive/planner.ts";
import type { ArtifactKey } from "../cache/artifact-index.ts";

/** What `SharedWork` needs of a running build. */
export interface Sharer {
  readonly id: string;
  readonly team: string;
  readonly readable: readonly string[];
  readonly platform: string;
  /** Settles when it knows what it will make, or has ended. */
  readonly decided: Promise<void>;
  /** The setscene tasks that it will still run. */
  expected(): readonly ArtifactKey[];
  /** The tasks that it leaves to older builds. */
  awaited(): readonly PlannedTask[];
  /** No older build will make these any longer: they are published, or it must make them itself. */
  stopAwaiting(tasks: readonly PlannedTask[]): Promise<void>;
  /** Another build has taken these versions back. */
  withdrawn(versions: ReadonlySet<string>): void;
}

/** One build's slow mirror must not hold up the others for long. */
const PATIENCE_MILLISECONDS = 60_000;

const keyOf = ({ unihash, task, recipe }: ArtifactKey) => `${unihash} ${task} ${recipe}`;

/**
 * Runs a task once for all builds that want it. A build leaves to an older one, whose results it may read, the
 * artifacts which that one will make, and restores them. None waits for a younger one, so none waits for ever.
 */
export class SharedWork {
  /** The oldest first. */
  private readonly sharers = new Set<Sharer>();
  private reviewing = false;
  private reviewDue = false;

  /** Settles when the older builds can say what they will make. */
  async join(sharer: Sharer): Promise<void> {
    if (this.sharers.has(sharer)) return;
    this.sharers.add(sharer);
    const decided = Promise.all(this.sourcesOf(sharer).map((source) => source.decided));
    await Promise.race([decided, delay(PATIENCE_MILLISECONDS, undefined, { ref: false })]);
  }

  leave(sharer: Sharer): void {
    if (this.sharers.delete(sharer)) this.review();
  }

  /** The ids of those that run now. */
  get builds(): string[] {
    return [...this.sharers].map(({ id }) => id);
  }

  withdraw(maker: Sharer, versions: ReadonlySet<string>): void {
    for (const sharer of this.sharers) if (sharer !== maker) sharer.withdrawn(versions);
  }

  /** A test for whether an older build will make an artifact. */
  promisedTo(sharer: Sharer): (artifact: ArtifactKey) => boolean {
    const keys = new Set(this.sourcesOf(sharer).flatMap((source) => source.expected().map(keyOf)));
    return (artifact) => keys.has(keyOf(artifact));
  }

  /** Ends the waits that have lost their reason. */
  review(): void {
    this.reviewDue = true;
    if (this.reviewing) return;
    this.reviewing = true;
    setImmediate(async () => {
      try {
        while (this.reviewDue) {
          this.reviewDue = false;
          // In order of age: what a cancelled build leaves falls to the next, and the rest wait for that one.
          for (const sharer of this.sharers) await this.reviewOne(sharer);
        }
      } finally {
        this.reviewing = false;
      }
    });
  }

  private async reviewOne(sharer: Sharer): Promise<void> {
    const awaited = sharer.awaited();
    if (awaited.length === 0) return;
    const isPromised = this.promisedTo(sharer);
    const over = awaited.filter((task) => !isPromised(task));
    if (over.length > 0) await sharer.stopAwaiting(over);
  }

  private sourcesOf(sharer: Sharer): Sharer[] {
    const all = [...this.sharers];
    const older = all.slice(0, Math.max(0, all.indexOf(sharer)));
    return older.filter(({ platform, team }) => platform === sharer.platform && sharer.readable.includes(team));
  }
}
