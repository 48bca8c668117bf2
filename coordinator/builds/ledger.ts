import type { LogLevel } from "../../engine/log.ts";
import type { StartFile } from "../../engine/run/start-files.ts";
import type { Journals } from "../state/state.ts";
import { BuildJournal, readJournal } from "./build-journal.ts";
import {
  type JournalRecord,
  type Lease,
  type LedgerEntry,
  type OpenedWorkspace,
  type PublicEntry,
  type Release,
  runKey,
} from "./journal-entry.ts";
import { OutputList } from "./output-list.ts";
import { Provenance } from "./provenance.ts";

const PROGRESS_MILLISECONDS = 100;
/** Past the limit, errors get this much more: they say why a build failed. */
const ERROR_RESERVE_BYTES = 1024 * 1024;
/** What an entry costs beside its text. */
const ENTRY_BYTES = 100;

export interface LeasedJob {
  readonly lease: Lease;
  end?: Release;
}

function isError(entry: PublicEntry): boolean {
  return entry.type === "log" && (entry.record.level === "error" || entry.record.level === "fatal");
}

function logBytesOf(entry: PublicEntry): number {
  if (entry.type === "log") return ENTRY_BYTES + Buffer.byteLength(entry.record.message);
  if (entry.type === "task-output") return ENTRY_BYTES + Buffer.byteLength(entry.text);
  return entry.type === "progress" || entry.type === "task-progress" ? ENTRY_BYTES : 0;
}

/** One build's journal, and what it adds up to. Reading a journal gives the state that writing it gave. */
export class Ledger {
  readonly workspaces = new Map<string, OpenedWorkspace>();
  /** By lease, in the order in which they began. */
  readonly jobs = new Map<string, LeasedJob>();
  /** By task id, its last job that was no restore. */
  readonly lastRuns = new Map<string, LeasedJob>();
  readonly provenance = new Provenance();
  startFiles: readonly StartFile[] | undefined;
  readonly heard = new Map<string, number>();
  readonly outputs = new OutputList();
  /** By `runKey`, those whose start has been shown and whose end has not. */
  readonly shownRuns = new Map<string, Extract<PublicEntry, { type: "task-started" }>>();
  /** An error was logged. As in BitBake, the build then fails even if every task succeeds. */
  hasErrors = false;
  conclusion: Extract<LedgerEntry, { type: "concluded" }> | undefined;
  ended = false;

  private readonly running = new Set<Lease>();
  private journal: BuildJournal | undefined;
  private logBytes = 0;
  private progressTime = 0;

  private constructor(
    private mostLogBytes: number,
    private readonly admitLog: (bytes: number) => boolean,
  ) {}

  /** `admitLog` says whether the state has room for so much more log. */
  static async open(
    journals: Journals,
    buildId: string,
    mostLogBytes: number,
    onBroken: (error: unknown) => void,
    admitLog = (_bytes: number) => true,
  ) {
    const ledger = new Ledger(mostLogBytes, admitLog);
    let last = 0;
    for await (const batch of readJournal(journals, buildId, 0)) {
      for (const { record } of batch) ledger.apply(record);
      last = batch.at(-1)?.sequence ?? last;
    }
    ledger.journal = new BuildJournal(journals, buildId, last, onBroken);
    return ledger;
  }

  keep(entry: LedgerEntry): void {
    this.add({ kept: entry });
  }

  show(entry: PublicEntry): void {
    if (entry.type === "progress" && entry.done > 0 && entry.done < entry.total) {
      if (performance.now() - this.progressTime < PROGRESS_MILLISECONDS) return;
      this.progressTime = performance.now();
    }
    const bytes = logBytesOf(entry);
    if (bytes > 0 && this.logBytes <= this.mostLogBytes && !this.admitLog(bytes)) {
      this.mostLogBytes = this.logBytes - 1;
      const message = "The farm has no room for more logs now. Only errors follow.";
      this.add({ shown: { type: "log", record: { level: "warning", message } } });
    }
    const wasFull = this.logBytes > this.mostLogBytes;
    if (bytes > 0 && wasFull && !(isError(entry) && this.logBytes < this.mostLogBytes + ERROR_RESERVE_BYTES)) return;
    this.add({ shown: entry });
    if (!wasFull && this.logBytes > this.mostLogBytes) {
      const message = `This build's logs have passed the farm's limit of ${this.mostLogBytes} bytes. Only errors follow.`;
      this.add({ shown: { type: "log", record: { level: "warning", message } } });
    }
  }

  say(level: LogLevel, message: string): void {
    this.show({ type: "log", record: { level, message } });
  }

  /** Whether the job was in a build directory that is gone, and never ended or has been overtaken by a later run. */
  isVoid({ id, workspace, run, time }: Lease): boolean {
    if (this.workspaces.has(workspace)) return false;
    const last = this.lastRuns.get(run.id)?.lease;
    return (
      this.jobs.get(id)?.end?.outcome.kind !== "ended" || (last !== undefined && last.id !== id && last.time >= time)
    );
  }

  /** Settles when all so far is stored; never, if this replica has been replaced. */
  async stored(): Promise<void> {
    await this.journal?.stored();
  }

  close(): void {
    this.journal?.close();
  }

  private add(record: JournalRecord): void {
    if (this.ended) return;
    this.apply(record);
    this.journal?.add(record);
  }

  private apply(record: JournalRecord): void {
    if ("shown" in record) this.applyShown(record.shown);
    else this.applyKept(record.kept);
  }

  private applyShown(entry: PublicEntry): void {
    this.logBytes += logBytesOf(entry);
    this.hasErrors ||= isError(entry);
    if (entry.type === "task-started") this.shownRuns.set(runKey(entry.run), entry);
    else if (entry.type === "task-finished") this.shownRuns.delete(runKey(entry.run));
    else if (entry.type === "ended") this.ended = true;
  }

  private applyKept(entry: LedgerEntry): void {
    if (entry.type === "workspace-opened") this.workspaces.set(entry.workspace, entry);
    else if (entry.type === "workspace-closed") this.workspaces.delete(entry.workspace);
    else if (entry.type === "leased") this.addJob({ lease: entry.lease });
    else if (entry.type === "start-files") this.startFiles = entry.files;
    else if (entry.type === "outputs")
      this.outputs.apply(
        entry,
        [...this.running].filter((lease) => lease.workspace === entry.workspace),
      );
    else if (entry.type === "heard") this.heard.set(entry.session, entry.sequence);
    else if (entry.type === "concluded") this.conclusion = entry;
    else {
      const job = this.jobs.get(entry.lease);
      if (!job) return;
      job.end = entry;
      this.running.delete(job.lease);
      this.provenance.note(job);
    }
  }

  private addJob(job: LeasedJob): void {
    const { id, run } = job.lease;
    this.jobs.set(id, job);
    this.running.add(job.lease);
    if (!run.setscene) this.lastRuns.set(run.id, job);
    this.provenance.note(job);
  }
}
