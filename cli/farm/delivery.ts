import { readdirSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
import { revisionNotesFolder } from "../../agent/planner/client-plan.ts";
import type { TaskIndex } from "../../engine/schedule/contracts.ts";
import { nameOf, onDisk } from "../../store/files/file-name.ts";
import { hashesInName } from "../../store/relative-path.ts";
import { formatBytes } from "../terminal/quantities.ts";
import { handoverFolder, isWithin, recordFolders } from "./build-folders.ts";
import { placementsOf, writingResults } from "./download.ts";
import { type FarmCommand, plural } from "./farm-command.ts";
import type { OutputListing } from "./output-listing.ts";
import { isFolder, type Placement, placeFiles, statsAt } from "./place-files.ts";
import { PlainFiles } from "./plain-files.ts";
import type { Workplace } from "./workplace/workplace.ts";

export interface Delivered {
  /** A restore has failed as the task would have in a local build. */
  readonly failed: boolean;
  /** Digests that the store has lost or spoilt. Another build can make them again. */
  readonly damaged: string[];
  /** The paths of what the build has left in the deploy folders. */
  readonly deployed?: readonly string[];
}

/** These say what an artifact was made from, or by whom, and restore nothing. */
const isSideFile = ({ path }: Placement) => /\.(siginfo|sig|done)$/.test(path);

/** Brings one farm build's results into the build directory: artifacts through the layers' setscene tasks, then the rest. */
export class Delivery {
  private count = 0;
  private bytes = 0;

  constructor(
    private readonly command: FarmCommand,
    private readonly workplace: Workplace,
    private readonly listing: OutputListing,
  ) {}

  /** `wanted` are the setscene tasks to restore. */
  async perform(wanted: readonly TaskIndex[]): Promise<Delivered> {
    const { folders } = this.command;
    const plainFiles = new PlainFiles(folders);
    try {
      return await writingResults("Then build again.", () => this.bring(wanted, plainFiles));
    } finally {
      plainFiles.save();
      rmSync(handoverFolder(this.command.run.configuration, folders), { recursive: true, force: true });
      if (this.count > 0) this.command.note(`Downloaded ${plural(this.count, "file")}, ${formatBytes(this.bytes)}.`);
    }
  }

  private async bring(wanted: readonly TaskIndex[], plainFiles: PlainFiles): Promise<Delivered> {
    const { command, workplace } = this;
    const { folders, run } = command;
    const handover = handoverFolder(run.configuration, folders);
    const [shared, handed] = [this.artifactsIn(folders.sstateDir, wanted), this.artifactsIn(handover, wanted)];
    const notesFolder = revisionNotesFolder(handover);
    const notes = this.placementsIn([handover]).filter(({ path }) => isWithin(path, notesFolder));
    const lost = await this.place([...new Set([...shared.values(), ...handed.values()].flat()), ...notes]);
    if (lost.length > 0) return { failed: false, damaged: lost };
    if (notes.length > 0) this.takeRevisions(notesFolder);

    const hasIn = (artifacts: typeof shared) => (task: TaskIndex) =>
      artifacts.get(task)?.some((file) => !isSideFile(file));
    const handovers = new Map(wanted.filter(hasIn(handed)).map((task) => [task, handover]));
    // Layers that cannot look for artifacts can still restore one.
    const canLook = Boolean(run.configuration.data.get("BB_HASHCHECK_FUNCTION"));
    const found = canLook ? await workplace.findArtifacts(wanted) : wanted.filter(hasIn(shared));
    const restorable = new Set([...found, ...handovers.keys()]);
    const outputs = this.placementsIn(folders.deployDirs);
    if (restorable.size > 0) plainFiles.remove(outputs.map(({ path }) => path));
    const { failed, missed } = await workplace.restore([...restorable], handovers);
    if (failed) return { failed, damaged: [] };

    const unrestored = [...wanted.filter((task) => !restorable.has(task)), ...missed];
    const refused = unrestored.filter((task) => hasIn(shared)(task) || handovers.has(task));
    if (refused.length > 0) this.warnOf(refused);
    await this.emptyFolders(outputs);
    const damaged = await this.place([...outputs, ...this.records()], refused.length > 0 ? plainFiles : undefined);
    if (damaged.length === 0) workplace.settle(unrestored);
    return { failed: false, damaged, deployed: outputs.filter(({ file }) => !isFolder(file)).map(({ path }) => path) };
  }

  private takeRevisions(folder: string): void {
    const { session } = this.command.run.configuration;
    for (const name of session.python.call("prserv.serv:take_notes", folder)) {
      session.warn(`Two agents gave one revision to different builds of ${name}. Name a PR server in PRSERV_HOST.`);
    }
  }

  private async emptyFolders(outputs: readonly Placement[]): Promise<void> {
    const { deployDirs, topDir } = this.command.folders;
    const kept = new Set(outputs.map(({ path }) => path));
    const prune = (folder: string): void => {
      if (!statsAt(folder)?.isDirectory()) return;
      for (const name of readdirSync(onDisk(folder), "buffer")) {
        const path = join(folder, nameOf(name));
        if (kept.has(path)) prune(path);
        else rmSync(onDisk(path), { recursive: true });
      }
    };
    for (const folder of new Set(await this.workplace.emptiedFolders())) {
      const path = resolve(topDir, folder);
      if (deployDirs.some((root) => isWithin(path, root))) prune(path);
    }
  }

  private placementsIn(folders: readonly string[]): Placement[] {
    return placementsOf(this.listing, (folder) => folders.find((own) => own === folder));
  }

  private artifactsIn(folder: string, wanted: readonly TaskIndex[]): Map<TaskIndex, Placement[]> {
    const byHash = new Map<string, Placement[]>();
    for (const placement of this.placementsIn([folder]).filter(({ file }) => !isFolder(file))) {
      for (const hash of hashesInName(placement.path)) byHash.set(hash, [...(byHash.get(hash) ?? []), placement]);
    }
    return new Map(wanted.map((task) => [task, byHash.get(this.workplace.tasks[task]?.unihash ?? "") ?? []]));
  }

  /** Build history and statistics. What this machine's own handlers and restores have just written knows more. */
  private records(): Placement[] {
    const { configuration, request } = this.command.run;
    const isOwn = ({ path }: Placement) => (statsAt(path)?.ctimeMs ?? 0) >= request.invocation.startTime;
    return this.placementsIn(recordFolders(configuration, this.command.folders)).filter((record) => !isOwn(record));
  }

  private async place(placements: readonly Placement[], plainFiles?: PlainFiles): Promise<string[]> {
    const onWritten = (path: string) => plainFiles?.note(path);
    const placed = await placeFiles(placements, {
      fetch: this.listing.fetch,
      events: this.command.run.events,
      onWritten,
    });
    this.count += placed.count;
    this.bytes += placed.bytes;
    return placed.damaged;
  }

  private warnOf(refused: readonly TaskIndex[]): void {
    const { recipe, task } = this.workplace.tasks[refused[0] ?? 0] ?? {};
    const problem = `This machine cannot restore ${plural(refused.length, "result")} of the farm, such as ${recipe}:${task}.`;
    const effect = "Their files in DEPLOY_DIR arrive as plain files, and their others not at all.";
    const cure = "Native results fit only the build image's distribution, unless uninative is in use.";
    this.command.run.log({ level: "warning", message: `${problem} ${effect} ${cure}` });
  }
}
