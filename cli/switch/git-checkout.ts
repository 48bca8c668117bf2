import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { setAsideFolder } from "../../engine/config/carried-bitbake.ts";
import { UserError } from "../../engine/errors.ts";

const everything = "/*\n";

/**
 * The git checkout around a folder. A sparse checkout takes BitBake's files out of it, so that it stays clean and
 * follows its upstream: kas and `bitbake-setup` do not update one that has changes.
 */
export class GitCheckout {
  private readonly prefix: string;

  private constructor(private readonly folder: string) {
    this.prefix = this.git("rev-parse", "--show-prefix");
  }

  static around(folder: string): GitCheckout | undefined {
    const { error, stderr } = GitCheckout.run(folder, ["rev-parse"]);
    return error || stderr.includes("not a git repository") ? undefined : new GitCheckout(folder);
  }

  private static run(folder: string, args: string[]) {
    return spawnSync("git", ["-C", folder, ...args], { encoding: "utf8", env: { ...process.env, LC_ALL: "C" } });
  }

  /** Removes the tracked files under these paths, and ignores whatever is put there. */
  hide(paths: readonly string[]): void {
    const patterns = paths.map((path) => `/${`${this.prefix}${path}`.replace(/[\\*?[ ]/g, "\\$&")}`);
    if (this.git("ls-files", "--", ...paths)) {
      const changes = this.git("status", "--porcelain", "--untracked-files=no", "--", ...paths);
      if (changes) throw new UserError(`${this.folder} has changes. Commit or stash them first.\n${changes}`);
      if (this.isSet("core.sparseCheckout") && this.isSet("core.sparseCheckoutCone")) {
        throw new UserError(
          `${this.folder} is in a sparse checkout in cone mode, which cannot leave out single files.`,
        );
      }
      const own = this.isSet("core.sparseCheckout") ? this.othersLines("sparse-checkout") : "";
      this.write("sparse-checkout", (own || everything) + this.block(patterns.map((pattern) => `!${pattern}`)));
      this.git("config", this.scope, "core.sparseCheckout", "true");
      this.git("config", this.scope, "sparse.expectFilesOutsideOfPatterns", "true");
      this.git("sparse-checkout", "reapply");
    }
    this.write("exclude", this.othersLines("exclude") + this.block(patterns));
  }

  /** True also after `git clean`, and in a work tree that was added to a switched checkout. */
  get isHiding(): boolean {
    return this.read("sparse-checkout").includes(this.marks[0]);
  }

  /** Brings the files back, at the revision that the checkout has now. */
  reveal(): void {
    // All work trees of a repository share what is excluded, and the settings that are not `--worktree`.
    const trees = this.otherWorkTrees();
    if (!trees.some(({ folder }) => existsSync(join(folder, this.prefix, setAsideFolder)))) {
      this.write("exclude", this.othersLines("exclude"));
    }
    const others = this.othersLines("sparse-checkout");
    if (others === this.read("sparse-checkout")) return;
    this.write("sparse-checkout", others);
    this.git("sparse-checkout", "reapply");
    if (others !== everything) return;
    if (this.scope === "--local" && trees.some((tree) => !["", everything].includes(tree.read("sparse-checkout"))))
      return;
    for (const name of ["core.sparseCheckout", "sparse.expectFilesOutsideOfPatterns"]) {
      GitCheckout.run(this.folder, ["config", this.scope, "--unset", name]);
    }
  }

  private otherWorkTrees(): GitCheckout[] {
    const own = this.git("rev-parse", "--absolute-git-dir");
    return [...this.git("worktree", "list", "--porcelain").matchAll(/^worktree (.*)$/gm)]
      .flatMap(([, folder = ""]) => (existsSync(join(folder, ".git")) && GitCheckout.around(folder)) || [])
      .filter((tree) => tree.git("rev-parse", "--absolute-git-dir") !== own);
  }

  /** An earlier `git sparse-checkout` leaves settings of the work tree's own, which win. */
  private get scope(): string {
    return this.isSet("extensions.worktreeConfig") ? "--worktree" : "--local";
  }

  private get marks(): [string, string] {
    return [`# bakehouse switch: /${this.prefix}\n`, `# end of bakehouse switch: /${this.prefix}\n`];
  }

  private block(lines: readonly string[]): string {
    return this.marks.join(lines.map((line) => `${line}\n`).join(""));
  }

  private othersLines(name: string): string {
    const [text, [first, last]] = [this.read(name), this.marks];
    const [start, end] = [text.indexOf(first), text.indexOf(last)];
    return start < 0 || end < start ? text : text.slice(0, start) + text.slice(end + last.length);
  }

  private infoFile(name: string): string {
    return resolve(this.folder, this.git("rev-parse", "--git-path", `info/${name}`));
  }

  private read(name: string): string {
    const file = this.infoFile(name);
    return existsSync(file) ? readFileSync(file, "utf8").replace(/[^\n]$/, "$&\n") : "";
  }

  private write(name: string, text: string): void {
    const file = this.infoFile(name);
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, text);
  }

  private isSet(name: string): boolean {
    return GitCheckout.run(this.folder, ["config", "--bool", name]).stdout.trim() === "true";
  }

  private git(...args: string[]): string {
    const { status, stdout, stderr } = GitCheckout.run(this.folder, args);
    if (status !== 0) throw new UserError(`git ${args[0]} failed in ${this.folder}: ${stderr.trim()}`);
    return stdout.trimEnd();
  }
}

/** Whether a switch has taken BitBake's files out of this folder, whatever has become of ours since. */
export const isHiddenByGit = (folder: string): boolean =>
  existsSync(folder) && (GitCheckout.around(folder)?.isHiding ?? false);
