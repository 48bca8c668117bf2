import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { replaceFile } from "../../engine/replace-file.ts";
import type { BuildFolders } from "../../proto/generated/bakehouse/v1/builds.ts";
import { onDisk } from "../../store/files/file-name.ts";
import { statsAt } from "./place-files.ts";

const FORMAT = 1;

function stateOf(path: string): string | undefined {
  const stats = statsAt(path);
  return stats && `${stats.size} ${stats.mtimeMs} ${stats.mode} ${stats.ino}`;
}

/**
 * The files in a build directory that a download has put there, and that no task's manifest knows. OpenEmbedded
 * refuses to install over such a file, so it makes way when its task is restored.
 */
export class PlainFiles {
  private readonly file: string;
  private readonly states = new Map<string, string>();
  private changed = false;

  /** The list is in `TMPDIR`, and goes with it. */
  constructor({ tmpDirs, topDir }: BuildFolders) {
    this.file = join(tmpDirs[0] ?? topDir, "bakehouse-farm-outputs.json");
    try {
      const { format, files } = JSON.parse(readFileSync(this.file, "utf8"));
      if (format === FORMAT) for (const [path, { state }] of files) this.states.set(path, state);
    } catch {
      // Missing or damaged: no file is known as a download.
    }
  }

  note(path: string): void {
    this.states.set(path, stateOf(path) ?? "");
    this.changed = true;
  }

  /** One that anybody has touched since stays. */
  remove(paths: Iterable<string>): void {
    for (const path of paths) {
      if (!this.states.has(path)) continue;
      if (this.states.get(path) === stateOf(path)) rmSync(onDisk(path));
      this.states.delete(path);
      this.changed = true;
    }
  }

  save(): void {
    // Earlier clients read this file too, and expect `builds`.
    const files = [...this.states].map(([path, state]) => [path, { state, builds: [] }]);
    if (this.changed) replaceFile(this.file, JSON.stringify({ format: FORMAT, files }));
  }
}
