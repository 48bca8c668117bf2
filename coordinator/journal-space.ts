import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "../telemetry/logger.ts";
import { type BuildRecords, isFinished } from "./builds/build-records.ts";
import type { Room } from "./state/state.ts";

/** Old builds go before running ones have to lose their logs. */
const TRIM_SHARE = 0.75;
/** A build's client may still be reading it. */
const SPARED_MILLISECONDS = 5 * 60_000;
/** In a cluster that has just lost a server it can take long, and the builds should not wait. */
const MEASURE_MILLISECONDS = 5_000;

/** Keeps the builds' journals within half of the room that the values leave, so that logs cannot fill the state. */
export class JournalSpace {
  private capacity = Infinity;
  private freeBytes = Infinity;
  private measured: Promise<void> | undefined;

  constructor(
    private readonly room: Room,
    private readonly records: BuildRecords,
    private readonly logger: Logger,
    private readonly mostBytes = Infinity,
  ) {}

  /** Whether a piece of a log may be stored. If so, it is counted. */
  readonly admitLog = (bytes: number): boolean => {
    if (bytes > this.freeBytes) return false;
    this.freeBytes -= bytes;
    return true;
  };

  /** For a replica that begins to lead: two that measure at once would each find less. */
  async measure(): Promise<void> {
    this.measured ??= this.room.capacity().then(
      (bytes) => {
        this.capacity = bytes;
      },
      (error) => this.logger.warn({ err: error }, "cannot tell how much room the state has; set --max-journal-bytes"),
    );
    await Promise.race([this.measured, sleep(MEASURE_MILLISECONDS, undefined, { ref: false })]);
    await this.review();
  }

  async review(): Promise<void> {
    let { valueBytes, journalBytes, wasFull } = await this.room.usage();
    const budget = Math.min(this.mostBytes, (this.capacity - valueBytes) / 2);
    // Something else has taken the room, so the budget is no guide.
    const wanted = Math.min(budget * TRIM_SHARE, wasFull ? journalBytes / 2 : Infinity);
    if (journalBytes > wanted) {
      const endedBefore = Date.now() - (wasFull ? 0 : SPARED_MILLISECONDS);
      const old = (await this.records.list()).filter((each) => isFinished(each) && (each.endTime ?? 0) <= endedBefore);
      for (const { id, team } of old.sort((a, b) => (a.endTime ?? 0) - (b.endTime ?? 0))) {
        await this.records.remove(id);
        this.logger.warn({ build: id, team }, "removed a finished build to make room in the state");
        ({ journalBytes } = await this.room.usage());
        if (journalBytes <= wanted) break;
      }
    }
    this.freeBytes = budget - journalBytes;
  }
}
