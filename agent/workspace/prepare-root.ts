import { randomUUID } from "node:crypto";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type { OpenWorkspace } from "../../proto/generated/bakehouse/v1/agents.ts";
import { isRelativePath } from "../../store/relative-path.ts";
import { isPlainPath, SnapshotError } from "../../store/snapshot/manifest.ts";
import { materialize, type Owner } from "../../store/snapshot/materialize.ts";
import { trim } from "../../store/snapshot/trim.ts";
import type { Kept } from "../kept/kept-directories.ts";
import { refreshSnapshot } from "../kept/refresh-snapshot.ts";
import { isWithin, TASK_HOME } from "../sandbox/paths.ts";
import { SCRATCH_FOLDERS } from "../sandbox/workspace-mounts.ts";
import type { LocalSnapshot } from "../transfer/snapshot-cache.ts";
import { removeTree } from "../work-folder.ts";
import type { ConfinedRoot } from "./confined-root.ts";

export interface RootOptions {
  readonly owner: Owner | undefined;
  /** The root holds an earlier planner's files. */
  readonly reused: boolean;
  /** The root is a kept build directory. */
  readonly resumed?: Kept;
  readonly exposed: readonly string[];
}

/** An image has nothing here. */
const FOREIGN_TOPS = ["/srv", "/mnt", "/media"];

function writableFolders({ folders }: OpenWorkspace): string[] {
  if (!folders) return [];
  const { topDir, tmpDirs, deployDirs, sstateDir, dlDir, writableDirs } = folders;
  const paths = [topDir, ...tmpDirs, ...deployDirs, sstateDir, dlDir, ...writableDirs].filter(Boolean);
  for (const path of paths as unknown[]) {
    if (!isPlainPath(path)) throw new SnapshotError(`The build's folder ${JSON.stringify(path)} is not a plain path`);
  }
  return paths;
}

async function fill(root: string, snapshot: LocalSnapshot, kept: readonly string[], { owner, reused }: RootOptions) {
  const { manifest, fileOf } = snapshot;
  const options = { owner, fetch: async (blob: Parameters<typeof fileOf>[0]) => fileOf(blob) };
  if (reused) {
    try {
      trim(manifest, root, kept);
      return await materialize(manifest, root, { ...options, update: true });
    } catch {
      // Metadata has left something that cannot be updated. A fault of the snapshot comes again below.
      await removeTree(root);
    }
  }
  mkdirSync(root, { mode: 0o711 });
  await materialize(manifest, root, options);
}

/** Lays out what a sandbox will see of the client's machine, and gives the paths to mount. */
export async function prepareRoot(
  files: ConfinedRoot,
  request: OpenWorkspace,
  snapshot: LocalSnapshot,
  options: RootOptions,
): Promise<string[]> {
  const writable = writableFolders(request);
  const tops = FOREIGN_TOPS.filter((top) => request.unsentPaths.some((path) => isWithin(path, top)));
  if (options.resumed) await refreshSnapshot(files, options.resumed, snapshot);
  else await fill(files.root, snapshot, request.folders?.writableDirs ?? [], options);
  for (const folder of [...writable, ...tops, ...SCRATCH_FOLDERS, ...options.exposed]) files.makeFolder(folder);
  for (const [name, content] of Object.entries(request.credentials)) {
    if (!name.startsWith("~/") || !isRelativePath(name.slice(2))) continue;
    const staged = join(dirname(files.root), randomUUID());
    writeFileSync(staged, content, { mode: 0o600 });
    files.moveIn(staged, join(TASK_HOME, name.slice(2)));
  }
  return [...snapshot.manifest.roots, ...writable, ...tops];
}
