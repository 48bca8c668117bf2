import { lstatSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { replaceFile } from "../../engine/replace-file.ts";
import type { BuildFolders } from "../../proto/generated/bakehouse/v1/builds.ts";
import type { Maker } from "./stale-outputs.ts";

const FORMAT = 1;
const BUILDS_KEPT = 8;

export interface HeldFile {
  /** The blob's digest and the mode, or the link's target. */
  readonly content: string;
  /** Its key in `HeldOutputs.makers`. */
  readonly origin: string;
  /** Its `stat` result when it was written. */
  readonly state: string;
  readonly builds: readonly string[];
}

/** In TMPDIR, so that removing that forgets the earlier builds, as it does locally. */
export const heldOutputsFile = ({ tmpDirs, topDir }: BuildFolders): string =>
  join(tmpDirs[0] ?? topDir, "bakehouse-farm-outputs.json");

function stateOf(path: string): string | undefined {
  try {
    const { size, mtimeMs, mode, ino } = lstatSync(path);
    return `${size} ${mtimeMs} ${mode} ${ino}`;
  } catch {
    return undefined;
  }
}

/** Remembers what was downloaded, so that the farm can skip a build whose results are all still here. */
export class HeldOutputs {
  /** By absolute path. Only those that nobody has touched since. */
  readonly files = new Map<string, HeldFile>();
  /** The tasks that may have left a file. Many files share an entry. */
  makers = new Map<string, readonly Maker[]>();
  /** The number of each build's outputs, oldest build first. */
  private counts = new Map<string, number>();

  /** Without a file, nothing is remembered. */
  constructor(private readonly file?: string) {
    try {
      const stored = file && JSON.parse(readFileSync(file, "utf8"));
      if (stored?.format !== FORMAT) return;
      this.counts = new Map(stored.counts);
      this.makers = new Map(stored.makers);
      for (const [path, held] of stored.files) if (stateOf(path) === held.state) this.files.set(path, held);
    } catch {
      // Missing or damaged: the outputs are compared with the farm's again.
    }
  }

  /** The builds whose outputs are all here, newest first. */
  builds(): string[] {
    const present = new Map<string, number>();
    for (const { builds } of this.files.values()) for (const id of builds) present.set(id, (present.get(id) ?? 0) + 1);
    return [...this.counts.keys()].filter((id) => this.counts.get(id) === (present.get(id) ?? 0)).reverse();
  }

  noteFile(path: string, content: string, origin: string, build: string): void {
    const old = this.files.get(path);
    const others = old?.content === content ? old.builds.filter((id) => id !== build && this.counts.has(id)) : [];
    this.files.set(path, { content, origin, state: stateOf(path) ?? "", builds: [...others, build] });
  }

  noteBuild(id: string, outputs: number): void {
    this.counts.delete(id);
    this.counts = new Map([...this.counts.set(id, outputs)].slice(-BUILDS_KEPT));
  }

  forgetBuilds(): void {
    this.counts.clear();
  }

  save(): void {
    if (!this.file) return;
    const origins = new Set([...this.files.values()].map(({ origin }) => origin));
    const makers = [...this.makers].filter(([origin]) => origins.has(origin));
    replaceFile(
      this.file,
      JSON.stringify({ format: FORMAT, counts: [...this.counts], makers, files: [...this.files] }),
    );
  }
}
