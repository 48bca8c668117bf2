import pLimit from "p-limit";
import type { JobOutputs } from "../../proto/generated/bakehouse/v1/agents.ts";
import type { File } from "../../proto/generated/bakehouse/v1/blobs.ts";
import type { BuildFolders } from "../../proto/generated/bakehouse/v1/builds.ts";
import { inMessages } from "../../proto/in-messages.ts";
import type { Entry } from "../workspace/confined-root.ts";
import type { WorkspaceFiles } from "./workspace-files.ts";

export type Changes = Omit<JobOutputs, "lease">;

const stampOf = ({ stats }: Entry) =>
  stats.isDirectory() ? `${stats.mode}` : `${stats.ino} ${stats.size} ${stats.mode} ${stats.mtimeMs} ${stats.ctimeMs}`;

/** Follows the folders that a workspace's client gets back, from one job to the next. */
export class Outputs {
  /** For each folder, the files that the coordinator knows of. */
  private readonly known: Map<string, Map<string, string>>;
  private readonly inTurn = pLimit(1);

  constructor(
    private readonly files: WorkspaceFiles,
    private readonly folders: BuildFolders | undefined,
  ) {
    const followed = [...(folders?.deployDirs ?? []), ...(folders?.returned?.paths ?? [])];
    this.known = new Map(followed.map((folder) => [folder, new Map()]));
  }

  /** The client restores the build's results itself. */
  get includeArtifacts(): boolean {
    return this.folders?.returned !== undefined;
  }

  /** In a kept directory: the client has what is there. */
  takeAsKnown(): void {
    for (const folder of this.known.keys()) this.known.set(folder, this.stampsIn(folder));
  }

  /** For files that a job has restored or uploaded. */
  artifactChanges(files: readonly File[]): Changes[] {
    const folder = this.folders?.sstateDir ?? "";
    return this.includeArtifacts ? [...inMessages(files)].map((changed) => ({ folder, changed, removed: [] })) : [];
  }

  /** A file that another job is still writing may be missed or be partial here. That job's own turn corrects it. */
  collect(report: (changes: Changes) => void, signal: AbortSignal): Promise<void> {
    return this.inTurn(async () => {
      for (const [folder, known] of this.known) {
        const stamps = this.stampsIn(folder);
        const differing = [...stamps.keys()].filter((path) => stamps.get(path) !== known.get(path));
        const uploaded = await this.files.sendOut(folder, differing, signal);
        const gone = [...known.keys()].filter((path) => !stamps.has(path));
        for (const path of gone) known.delete(path);
        for (const { path } of uploaded) known.set(path, stamps.get(path) ?? "");
        for (const removed of inMessages(gone)) report({ folder, changed: [], removed });
        for (const changed of inMessages(uploaded)) report({ folder, changed, removed: [] });
      }
    });
  }

  private stampsIn(folder: string): Map<string, string> {
    return new Map([...this.files.root.list(folder)].map(([path, entry]) => [path, stampOf(entry)]));
  }
}
