import { existsSync, readdirSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { UserError } from "../../../engine/errors.ts";
import type { BuildFolders } from "../../../proto/generated/bakehouse/v1/builds.ts";
import type { SnapshotLimits } from "../../../store/snapshot/manifest.ts";
import { walk } from "../../../store/snapshot/walk.ts";
import { isWithin } from "../build-folders.ts";
import type { ConfiguredPaths } from "./configured-paths.ts";
import { realPath } from "./real-path.ts";

export interface Reference {
  readonly path: string;
  /** What names it, for messages. */
  readonly namedBy: string;
  /** It is fetched from as a git repository, so it needs its whole history. */
  readonly repository?: boolean;
}

export interface SelectionOptions {
  readonly folders: BuildFolders;
  /** Files and folders that this command writes, and that the user leaves out. */
  readonly ignored: readonly string[];
  readonly home: string | undefined;
  readonly limits?: SnapshotLimits;
  warn(message: string): void;
}

/** These come from the build image. */
const SYSTEM_PATH = /^\/(bin|sbin|lib\w*|etc|dev|proc|sys|run|boot|usr(?!\/(src|local)\/.)|var(?!\/[^/]+\/.))(\/|$)/;
const WRITTEN_BY_COMMANDS = /\.(log|lock|sock|dot)$|^(pn-buildlist|locked-sigs\.inc|bitbake_eventlog_.*|\.git)$/;
const NEVER_NEEDED = /\/(__pycache__|\.repo)$/;

const NAMES_LAYERS = ["BBLAYERS", "BBPATH", "BBFILES", "COREBASE"];

/** Chooses what a snapshot holds: the metadata, what the parse has named, and all that links in those lead to. */
export class Selection {
  readonly roots = new Set<string>();
  /** The roots that are neither layers nor the build directory's configuration. */
  readonly outside: Reference[] = [];
  /** The git checkouts that hold metadata. Their `.git` is left out. */
  readonly checkouts = new Set<string>();
  /** Repositories that a recipe clones. */
  private readonly cloned = new Set<string>();
  /** The folders that builds write, with the variable that names each. */
  private readonly written = new Map<string, string>();
  private readonly leftOut: Set<string>;
  private readonly seen = new Set<string>();
  private unread: string[] = [];

  constructor(
    paths: ConfiguredPaths,
    private readonly options: SelectionOptions,
  ) {
    const { tmpDirs, deployDirs, writableDirs, sstateDir, dlDir, topDir } = options.folders;
    const named = { TMPDIR: tmpDirs, DEPLOY_DIR: deployDirs, SSTATE_DIR: [sstateDir], DL_DIR: [dlDir] };
    for (const [name, folders] of Object.entries({ ...named, "a folder that the build writes": writableDirs })) {
      for (const folder of folders) this.written.set(folder, name).set(realPath(folder)?.path ?? folder, name);
    }
    this.leftOut = new Set([...this.written.keys(), ...options.ignored, topDir, ...otherBuildFolders(topDir)]);
    for (const reference of paths.metadata) this.add(reference, "metadata");
    for (const reference of paths.sources) this.add(reference, "source");
    while (this.unread.length > 0) this.followFrom(this.unread.splice(0));
    for (const repository of this.cloned) this.checkouts.delete(repository);
  }

  get writtenFolders(): string[] {
    return [...this.written.keys()];
  }

  readonly isExcluded = (path: string): boolean =>
    this.leftOut.has(path) || NEVER_NEEDED.test(path) || (path.endsWith("/.git") && this.checkouts.has(dirname(path)));

  private followFrom(roots: string[]): void {
    const tree = walk(roots, this.isExcluded, this.options.limits);
    for (const [link, target] of tree.links) {
      const path = target.startsWith("/") ? target : `${dirname(link)}/${target}`;
      this.add({ path, namedBy: `the link ${link}` }, "source");
    }
  }

  private add({ path, namedBy, repository }: Reference, kind: "metadata" | "source"): void {
    if (!path || (this.seen.has(path) && !repository)) return;
    this.seen.add(path);
    const real = existsSync(path) ? realPath(path) : undefined;
    if (!real || (kind === "source" && SYSTEM_PATH.test(real.path))) return;
    if (this.options.ignored.some((folder) => isWithin(real.path, folder))) return;
    const [, variable] = [...this.written].find(([folder]) => isWithin(real.path, folder)) ?? [];
    if (variable && !this.isInput(real.path, variable, namedBy, kind)) return;
    if (real.path === "/" || (kind === "source" && isWithin(this.options.home ?? "", real.path))) {
      throw new UserError(`Cannot build on a farm: ${namedBy} leads to all of ${real.path}. Name what it needs there.`);
    }
    for (const link of real.links) if (!this.holds(link)) this.roots.add(link);
    if (repository) this.addRepository(real.path);
    if (real.path === this.options.folders.topDir) this.addBuildFolder(namedBy, kind);
    else if (!this.holds(real.path)) {
      this.addRoot(real.path);
      if (!NAMES_LAYERS.includes(namedBy)) this.outside.push({ path: real.path, namedBy });
    }
    const checkout = kind === "metadata" && namedBy === "BBLAYERS" ? enclosingCheckout(real.path) : undefined;
    if (checkout) this.checkouts.add(checkout);
  }

  private addRoot(path: string): void {
    this.roots.add(path);
    this.unread.push(path);
  }

  private addRepository(path: string): void {
    this.cloned.add(path);
    if (this.checkouts.has(path)) this.addRoot(join(path, ".git"));
  }

  /** The folder itself stays the sandbox's own, to write in. */
  private addBuildFolder(namedBy: string, kind: "metadata" | "source"): void {
    const { topDir } = this.options.folders;
    for (const name of readdirSync(topDir)) {
      const path = join(topDir, name);
      if (!WRITTEN_BY_COMMANDS.test(name) && !this.isExcluded(path)) this.add({ path, namedBy }, kind);
    }
  }

  /** Of the folders that builds write, only those that outlive them can hold an input. Each sandbox makes the rest. */
  private isInput(path: string, variable: string, namedBy: string, kind: "metadata" | "source"): boolean {
    const problem = `${namedBy} leads to ${path}, in ${variable}, which is never uploaded`;
    const outlivesBuilds = variable === "DL_DIR" || variable === "SSTATE_DIR";
    if (outlivesBuilds && namedBy.includes("MIRRORS")) {
      this.options.warn(`${problem}. \`bakehouse cache import\` gives its files to the farm.`);
      return false;
    }
    if (outlivesBuilds && !this.written.has(path) && namedBy !== "BBLAYERS") return true;
    if (kind === "source" || namedBy === "the configuration") return false;
    throw new UserError(`Cannot build on a farm: ${problem}. Move it out of there.`);
  }

  private holds(path: string): boolean {
    for (let at = path; at !== "/"; at = dirname(at)) {
      if (this.roots.has(at)) return true;
      if (this.isExcluded(at)) return false;
    }
    return false;
  }
}

function enclosingCheckout(folder: string): string | undefined {
  if (folder === "/") return undefined;
  return existsSync(join(folder, ".git")) ? folder : enclosingCheckout(dirname(folder));
}

/** Where a layer holds the build folder, it often holds those for other machines too. */
function otherBuildFolders(topDir: string): string[] {
  const parent = dirname(topDir);
  if (!existsSync(join(parent, "conf/layer.conf"))) return [];
  const siblings = readdirSync(parent).filter((name) => name !== basename(topDir));
  return siblings.map((name) => resolve(parent, name)).filter((path) => existsSync(join(path, "conf/bblayers.conf")));
}
