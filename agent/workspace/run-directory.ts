import { dirname, join } from "node:path";
import type { JobResult, RunnerJob, RunnerSetup } from "../../engine/run/contracts.ts";
import type { OpenWorkspace } from "../../proto/generated/bakehouse/v1/agents.ts";
import type { Manifest } from "../../store/snapshot/manifest.ts";
import { Contents } from "../kept/contents.ts";
import type { Leftover } from "../kept/kept-directories.ts";
import { DOWNLOADS_SOCKET, HASH_SERVER_SOCKET, TASK_HOME, UNSENT_FOLDER } from "../sandbox/paths.ts";
import { EFFECTS_FOLDER } from "../transfer/effects-files.ts";
import type { ConfinedRoot } from "./confined-root.ts";

/** A runner's build directory: what its jobs leave there, and what of that outlives the build. */
export class RunDirectory {
  /** A task has missed one of the client's files, so whatever is made here from now on may be wrong. */
  isSpoilt = false;
  private contents = new Contents();
  private readonly artifactFiles = new Set<string>();
  private readonly passingFolders = new Set([EFFECTS_FOLDER, UNSENT_FOLDER]);

  constructor(
    private readonly request: OpenWorkspace,
    private readonly root: ConfinedRoot,
  ) {}

  /** Gives the stamps that are out of date. */
  start(earlier: Contents | undefined): RunnerSetup["staleStamps"] {
    const { buildId, clientNumber, resumption } = this.request;
    const stale = resumption?.staleTasks ?? [];
    this.contents = earlier ?? this.contents;
    this.contents.startBuild(buildId, clientNumber, new Set(stale));
    return this.contents.stampsOf(resumption?.staleArtifacts ?? []);
  }

  jobStarted(job: RunnerJob, restored: readonly string[]): void {
    this.contents.jobStarted(job);
    if (job.handoverFolder) this.passingFolders.add(job.handoverFolder);
    for (const path of restored) this.artifactFiles.add(path);
  }

  jobEnded(job: RunnerJob, version: string, result: JobResult): void {
    this.contents.jobEnded(job, version, result);
    const { folder = "", files = [] } = result.artifact ?? {};
    for (const path of files) this.artifactFiles.add(join(folder, path));
  }

  /** Once the sandbox has ended. Undefined if there is nothing to go on from, or to look at. */
  leave(sandbox: { imageId: string; manifest: Manifest; mounted: readonly string[] }): Leftover | undefined {
    const { request, root, contents } = this;
    contents.keepStamped((path) => root.entry(path) !== undefined);
    const clientKey = this.isSpoilt || !contents.hasWork ? "" : request.clientKey;
    if (!clientKey && !contents.hasFailures) return undefined;
    // OpenEmbedded replaces no archive, so one that stayed would be published for a later run of its task.
    for (const path of [...this.artifactFiles, ...this.credentialFiles()]) root.remove(path);
    for (const folder of this.passingFolders) {
      for (const path of [...root.list(folder).keys()].reverse()) root.remove(join(folder, path));
    }
    for (const socket of [HASH_SERVER_SOCKET, DOWNLOADS_SOCKET]) root.remove(socket);
    for (const link of request.unsentPaths.filter((path) => root.entry(path)?.linkTarget.startsWith(UNSENT_FOLDER))) {
      // With the folders that were made for it, which are empty then.
      for (let path = link; dirname(path) !== "/" && !sandbox.mounted.includes(path); path = dirname(path))
        root.remove(path);
    }
    return { ...sandbox, team: request.team, image: request.image, clientKey, contents };
  }

  private credentialFiles(): string[] {
    const { credentials, setupJson } = this.request;
    const { HOME }: RunnerSetup["invocation"]["environment"] = JSON.parse(setupJson.toString()).invocation.environment;
    const names = Object.keys(credentials).filter((name) => name.startsWith("~/"));
    return [TASK_HOME, HOME ?? TASK_HOME].flatMap((home) => names.map((name) => join(home, name.slice(2))));
  }
}
