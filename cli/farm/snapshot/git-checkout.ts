// Metadata asks git for its layers' branch, revision and changes. A checkout's own `.git` is large, changes with every
// `git status`, and can hold credentials, so the snapshot gets a small one that gives the same answers.
import { execFile } from "node:child_process";
import { createHash } from "node:crypto";
import * as fs from "node:fs";
import { dirname, join, relative } from "node:path";
import { UserError } from "../../../engine/errors.ts";
import type { ExtraFile } from "../../../store/snapshot/scan.ts";
import { isWithin } from "../build-folders.ts";

const FORMAT = 2;
/** Enough for `git describe` and `git log` to reach a release's tag. */
const COMMITS_KEPT = 2_000;

type Git = (args: readonly string[], input?: string, index?: string) => Promise<string>;

function gitIn(cwd: string): Git {
  const inherited = Object.entries(process.env).filter(([name]) => !/^GIT_(DIR|WORK_TREE|INDEX_FILE)$/.test(name));
  return (args, input = "", index) =>
    new Promise((resolve, reject) => {
      const env = { ...Object.fromEntries(inherited), GIT_INDEX_FILE: index, GIT_NO_LAZY_FETCH: "1" };
      const child = execFile("git", args, { cwd, env, maxBuffer: Infinity }, (error, stdout, stderr) => {
        if (error) reject(new UserError(`Cannot read the git checkout ${cwd}: ${stderr.trim() || error.message}`));
        else resolve(stdout);
      });
      child.stdin?.on("error", () => {}).end(input);
    });
}

const linesOf = (text: string, separator = "\n") => text.split(separator).filter(Boolean);
const asLines = (items: Iterable<string>, separator = "\n") => [...items].map((item) => item + separator).join("");
const digestOf = (value: unknown) => createHash("sha256").update(JSON.stringify(value)).digest("hex").slice(0, 24);

const UNSENT_LIST = "unsent";
const asPatterns = (paths: Iterable<string>) =>
  asLines([...paths].map((path) => `/${path.replace(/[\\*?[ ]/g, "\\$&")}`));

interface Head {
  readonly commit: string;
  /** `refs/heads/NAME`, or `HEAD` where it is detached. */
  readonly ref: string;
  readonly abbreviated: string;
  /** `OBJECT NAME [COMMIT]` */
  readonly tags: readonly string[];
  /** `remote.NAME.url URL` */
  readonly remotes: readonly string[];
}

/** Undefined where git gives no answer, as it then gives none to a local build. */
async function readHead(git: Git): Promise<Head | undefined> {
  const [head, short, tags, remotes] = await Promise.all(
    [
      ["rev-parse", "HEAD", "--symbolic-full-name", "HEAD"],
      ["rev-parse", "--short", "HEAD"],
      ["for-each-ref", "--format=%(objectname) %(refname) %(*objectname)", "refs/tags"],
      ["config", "--local", "--get-regexp", "^remote\\..*\\.url$"],
    ].map((args) => git(args).then(linesOf, (): string[] => [])),
  );
  const [commit, ref] = head ?? [];
  if (!commit || !ref) return undefined;
  return { commit, ref, abbreviated: short?.[0] ?? commit, tags: tags ?? [], remotes: remotes ?? [] };
}

function configurationOf({ commit, abbreviated, remotes }: Head): string {
  const format = commit.length > 40 ? "repositoryformatversion = 1\n[extensions]\nobjectformat = sha256\n" : "";
  const sections = remotes.map((line) => {
    const [, name, url = ""] = /^remote\.(.*?)\.url (.*)$/.exec(line) ?? [];
    const withoutSecret = url.replace(/^(https?:\/\/)[^/]*@/, "$1").replace(/^(\w+:\/\/[^/:]*):[^/]*@/, "$1@");
    return `[remote ${JSON.stringify(name)}]\nurl = ${JSON.stringify(withoutSecret)}\n`;
  });
  return `[core]\nabbrev = ${abbreviated.length}\n${format}${sections.join("")}`;
}

/** Writes the latest commits with their trees, and the files of HEAD that lie in `parts`. */
async function writeRepository(git: Git, head: Head, parts: readonly string[], folder: string): Promise<void> {
  const write = (name: string, text: string) => fs.writeFileSync(join(folder, name), text);
  const latest = [`--max-count=${COMMITS_KEPT}`, head.commit];
  const [history, objects, tree] = await Promise.all([
    git(["rev-list", "--parents", ...latest]),
    git(["rev-list", "--objects", "--filter=blob:none", "--missing=allow-any", ...latest]),
    git(["ls-tree", "-r", "-z", head.commit]),
  ]);
  const commits = new Map(linesOf(history).map((line) => [line.split(" ")[0] ?? "", line.split(" ").slice(1)]));
  const tags = head.tags
    .map((line) => line.trim().split(" "))
    .filter(([object = "", , commit = object]) => commits.has(commit));
  const entries = linesOf(tree, "\0").map((entry) => {
    const [, type, object = "", path = ""] = /^\d+ (\w+) (\w+)\t(.*)$/s.exec(entry) ?? [];
    return { object, path, sent: type === "blob" && parts.some((part) => part === "" || isWithin(path, part)) };
  });
  const blobs = entries.filter(({ sent }) => sent).map(({ object }) => object);
  const wanted = [...linesOf(objects), ...blobs, ...tags.map(([object = ""]) => object)];
  fs.mkdirSync(join(folder, "objects/pack"), { recursive: true });
  const index = join(folder, "index");
  const plainIndex = ["-c", "core.splitIndex=false", "-c", "core.fsmonitor=false", "-c", "core.sparseCheckout=false"];
  await git([...plainIndex, "read-tree", head.commit], "", index);
  const absent = entries.filter(({ sent }) => !sent).map(({ path }) => path);
  await git([...plainIndex, "update-index", "--skip-worktree", "-z", "--stdin"], asLines(absent, "\0"), index);

  // The pack is made from inside the new repository: git writes temporary files, and the checkout may be read-only.
  const source = await git(["rev-parse", "--path-format=absolute", "--git-path", "objects"]);
  fs.mkdirSync(join(folder, "objects/info"));
  fs.mkdirSync(join(folder, "refs"));
  write("objects/info/alternates", source);
  write("refs/.keep", "");
  // An agent has links in place of the folders that were not sent.
  const outermost = (path: string): string =>
    dirname(path) === "." || parts.some((part) => isWithin(part, dirname(path))) ? path : outermost(dirname(path));
  write(UNSENT_LIST, asPatterns(new Set(absent.map(outermost))));
  write("HEAD", head.ref === "HEAD" ? `${head.commit}\n` : `ref: ${head.ref}\n`);
  write("config", configurationOf(head));
  const oldest = [...commits].filter(([, parents]) => parents.length === 0 || parents.some((id) => !commits.has(id)));
  write("shallow", asLines(oldest.map(([commit]) => commit)));
  const pack = ["pack-objects", "-q", "--threads=1", "--window=0", join(folder, "objects/pack/pack")];
  await git(["--git-dir", folder, ...pack], asLines(wanted));
  fs.rmSync(join(folder, "objects/info"), { recursive: true });
  const branch = head.ref === "HEAD" ? [] : [`${head.commit} ${head.ref}`];
  write("packed-refs", asLines([...branch, ...tags.map(([object, name]) => `${object} ${name}`)]));
}

/** As with one that another user owns. Git then tells a local build no more than it tells an agent that lacks the folder. */
export function isRefusedByGit(checkout: string): Promise<boolean> {
  return gitIn(checkout)(["rev-parse", "--git-dir"]).then(
    () => false,
    () => true,
  );
}

/** The files of `CHECKOUT/.git` for a snapshot with these roots. They are made once for each commit. */
export async function trimmedGitFolder(
  checkout: string,
  roots: readonly string[],
  cache: string,
): Promise<ExtraFile[]> {
  const git = gitIn(checkout);
  const head = await readHead(git);
  if (!head) return [];
  const parts = roots
    .filter((root) => isWithin(root, checkout) || isWithin(checkout, root))
    .map((root) => (isWithin(checkout, root) ? "" : relative(checkout, root)))
    .sort();
  const versions = join(cache, "git", digestOf(checkout));
  const folder = join(versions, digestOf([FORMAT, head, parts]));
  if (!fs.existsSync(folder)) {
    fs.mkdirSync(versions, { recursive: true });
    const older = fs.readdirSync(versions).filter((name) => !name.startsWith("partial-"));
    const partial = fs.mkdtempSync(join(versions, "partial-"));
    try {
      await writeRepository(git, head, parts, partial);
      // Another command may have made the same meanwhile.
      if (!fs.existsSync(folder)) fs.renameSync(partial, folder);
    } finally {
      fs.rmSync(partial, { recursive: true, force: true });
    }
    for (const name of older) fs.rmSync(join(versions, name), { recursive: true, force: true });
  }
  const files = (fs.readdirSync(folder, { recursive: true }) as string[])
    .sort()
    .filter((name) => name !== UNSENT_LIST && fs.statSync(join(folder, name)).isFile())
    .map((name) => ({ path: join(checkout, ".git", name), content: fs.readFileSync(join(folder, name)) }));
  // The rules for these may be in files that are not sent.
  const ignored = linesOf(
    await git(["ls-files", "-z", "--others", "--ignored", "--exclude-standard", "--directory"]),
    "\0",
  );
  const lasting = ignored.filter((path) => !path.includes("__pycache__")).map((path) => path.replace(/\/$/, ""));
  const content = `${fs.readFileSync(join(folder, UNSENT_LIST), "utf8")}${asPatterns(lasting)}__pycache__\n`;
  return [...files, { path: join(checkout, ".git/info/exclude"), content }];
}
