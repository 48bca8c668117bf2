import { basename, dirname, isAbsolute } from "node:path";
import type { DataStore } from "../datastore/datastore.ts";
import { isTruthy } from "../datastore/value.ts";
import { isSkipRecipe, ParseError, type Place, UserError } from "../errors.ts";
import type { Search } from "../syntax/metadata-files.ts";
import { splitWords } from "../text/python-text.ts";
import { evaluate } from "./evaluate.ts";
import { expandAt } from "./expand-at.ts";

export interface LoadOptions {
  /** `FILE` gets its earlier value back afterwards. */
  readonly included: boolean;
  /** Read by the configuration itself, where `addpylib` is allowed. */
  readonly baseConfiguration?: boolean;
  /** The statement that asked for the file. */
  readonly from?: Place;
}

class MissingFile extends UserError {
  override readonly pythonClass = "builtins:FileNotFoundError";

  override pythonArguments(): unknown[] {
    return [2, this.message];
  }
}

/** A file may include itself under a condition that ends the recursion, but not this often. */
const mostReentries = 8;

export function markDependency(d: DataStore, ...paths: readonly string[]): void {
  const { files } = d.session;
  const added = paths.filter((path, index) => !d.files.includes(path) && paths.indexOf(path) === index);
  for (const path of added) files.fingerprint(path);
  if (added.length > 0) d.files = [...d.files, ...added];
}

function searchAndMark(d: DataStore, searchPath: string, name: string): Search {
  const search = d.session.files.search(searchPath, name);
  markDependency(d, ...search.tried);
  return search;
}

/** The path of a file named absolutely or relative to `BBPATH`. */
export function resolveFile(d: DataStore, name: string): string | undefined {
  if (isAbsolute(name)) markDependency(d, name);
  const path = isAbsolute(name) ? name : searchAndMark(d, d.get("BBPATH") ?? "", name).found;
  return path !== undefined && d.session.files.isFile(path) ? path : undefined;
}

/** Runs the statements of a file. Returns false if it stopped early by raising `SkipRecipe`. */
export function loadFile(d: DataStore, name: string, options: LoadOptions): boolean {
  refuseOtherFiles(name, options.from);
  const file = resolveFile(d, name);
  if (!file) {
    const where = isAbsolute(name) ? "" : ` in ${d.get("BBPATH") || d.session.files.cwd}`;
    throw new MissingFile(`file ${name} not found${where}`);
  }
  const { open } = d.session.files;
  refuseLoop(open, file, options.from);
  const [isClass, isConfiguration] = [file.endsWith(".bbclass"), file.endsWith(".conf")];
  if (isClass) noteInherited(d, file);
  const outerFile = options.included ? d.getVar("FILE", false) : null;
  const movesFile = isConfiguration || (!isClass && file !== outerFile);
  if (movesFile) d.setVar("FILE", file, options.from);
  d.history?.inclusions.push({ file: name, depth: open.length });
  open.push(file);
  let completed = true;
  try {
    const context = { className: isClass ? basename(file, ".bbclass") : "", isBase: !!options.baseConfiguration };
    for (const statement of d.session.files.statements(file)) evaluate(d, statement, context);
  } catch (error) {
    if (isConfiguration || !isSkipRecipe(error)) throw error;
    d.setVar("__SKIPPED", error.text || "skipped while it was read");
    completed = false;
  } finally {
    open.pop();
  }
  if (movesFile && isTruthy(outerFile)) d.setVar("FILE", outerFile, options.from);
  return completed;
}

/** `include` and `require` */
export function includeFiles(d: DataStore, names: string, from: Place, required: boolean): void {
  for (const name of splitWords(expandAt(d, names, from))) {
    if (name === from.file) continue;
    refuseOtherFiles(name, from);
    const { files } = d.session;
    const search = isAbsolute(name) ? undefined : files.search(`${dirname(from.file)}:${d.get("BBPATH")}`, name);
    const path = search ? search.found : name;
    if (path !== undefined && d.files.includes(path) && !files.open.includes(path)) {
      d.session.warn(`Duplicate inclusion for ${path} in ${d.get("FILE")}`);
    }
    markDependency(d, ...(search?.tried ?? [name]));
    if (path !== undefined && files.isFile(path)) loadFile(d, path, { included: true, from });
    else if (required) throw new ParseError(`Could not include required file ${name}`, from);
    else d.history?.inclusions.push({ file: name, depth: files.open.length });
  }
}

function noteInherited(d: DataStore, file: string): void {
  const inherited = d.list("__inherit_cache");
  if (!inherited.includes(file)) d.setVar("__inherit_cache", [...inherited, file]);
}

function refuseOtherFiles(name: string, from: Place | undefined): void {
  if (/(?:\.conf|[^/]\.(?:bb|bbclass|inc|bbappend))$/.test(name)) return;
  const advice = /["']/.test(name)
    ? "write its name without quotes"
    : "its name must end in .conf, .inc, .bb or .bbclass";
  throw new ParseError(`${name} is not a BitBake file; ${advice}`, from ?? { file: name, line: 0 });
}

function refuseLoop(open: readonly string[], file: string, from: Place | undefined): void {
  if (open.filter((other) => other === file).length < mostReentries) return;
  const loop = [...open.slice(open.lastIndexOf(file)), file];
  throw new ParseError(`include loop: ${loop.join(" -> ")}`, from ?? { file, line: 0 });
}

/** The value of `BBINCLUDED`. */
export function includedFiles(d: DataStore): string {
  const own = d.files.map((file) => d.session.files.absolute(file)).join(" ");
  const configuration = d.getVar("__configuration_files", false);
  return configuration && own ? `${configuration} ${own}` : own || String(configuration ?? "");
}
