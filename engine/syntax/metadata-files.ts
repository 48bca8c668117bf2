import { readFileSync, type Stats, statSync } from "node:fs";
import { isAbsolute, resolve } from "node:path";
import type { Dialect } from "../dialect.ts";
import { ParseError } from "../errors.ts";
import type { LogSink } from "../log.ts";
import { joinPath } from "../text/paths.ts";
import { decodeLines } from "./decode.ts";
import { parseStatements } from "./file-parser.ts";
import type { Statement } from "./statement.ts";

/** Changes whenever the file does; "" for one that is missing. */
export type Fingerprint = string;

export interface Search {
  readonly found: string | undefined;
  /** Every path tried, the found one last. A file that appears at one of them changes the result. */
  readonly tried: readonly string[];
}

const largestFile = 64 * 2 ** 20;

function statIfThere(path: string): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

function fingerprintOf(path: string): Fingerprint {
  const stats = statIfThere(path);
  if (!stats) return "";
  return stats.isFile() ? `${stats.size} ${stats.mtimeMs} ${stats.ctimeMs} ${stats.ino}` : `folder ${stats.mtimeMs}`;
}

/** The session's view of the metadata on disk: each file is examined once, and each shared one parsed once. */
export class MetadataFiles {
  /** What relative paths start from. */
  cwd = process.cwd();
  /** The files being read, outermost first. */
  readonly open: string[] = [];
  private readonly fingerprints = new Map<string, Fingerprint>();
  private readonly searches = new Map<string, Map<string, Search>>();
  private readonly parsed = new Map<string, readonly Statement[]>();
  private readonly absolutePaths = new Map<string, string>();

  constructor(private readonly session: { readonly dialect: Dialect; readonly log: LogSink }) {}

  fingerprint(path: string): Fingerprint {
    let fingerprint = this.fingerprints.get(path);
    if (fingerprint === undefined) {
      fingerprint = fingerprintOf(isAbsolute(path) ? path : this.absolute(path));
      this.fingerprints.set(path, fingerprint);
    }
    return fingerprint;
  }

  isFile(path: string): boolean {
    const fingerprint = this.fingerprint(path);
    return fingerprint !== "" && !fingerprint.startsWith("folder");
  }

  /** `os.path.abspath` */
  absolute(path: string): string {
    let absolute = this.absolutePaths.get(path);
    if (absolute === undefined) {
      absolute = resolve(this.cwd, path);
      this.absolutePaths.set(path, absolute);
    }
    return absolute;
  }

  /** Looks for `name` in each folder of a colon-separated path. */
  search(searchPath: string, name: string): Search {
    const known = this.searches.get(searchPath) ?? new Map<string, Search>();
    this.searches.set(searchPath, known);
    const search = known.get(name) ?? this.searchNow(searchPath, name);
    known.set(name, search);
    return search;
  }

  statements(file: string): readonly Statement[] {
    const known = this.parsed.get(file);
    if (known) return known;
    const { session } = this;
    const statements = parseStatements(decodeLines(this.read(file), file), file, {
      dialect: session.dialect,
      isRecipe: !file.endsWith(".conf"),
      warn: (message) => session.log({ level: "warning", message, once: true }),
    });
    if (!file.endsWith(".bb")) this.parsed.set(file, statements);
    return statements;
  }

  forget(): void {
    for (const cache of [this.fingerprints, this.searches, this.parsed, this.absolutePaths]) cache.clear();
  }

  private searchNow(searchPath: string, name: string): Search {
    const tried = [];
    for (const folder of searchPath.split(":")) {
      const path = joinPath(folder, name);
      tried.push(path);
      if (this.fingerprint(path) !== "") return { found: isAbsolute(path) ? path : this.absolute(path), tried };
    }
    return { found: undefined, tried };
  }

  private read(file: string): Buffer {
    if (Number.parseInt(this.fingerprint(file), 10) > largestFile) {
      throw new ParseError(`the file is larger than ${largestFile >> 20} MiB`, { file, line: 0 });
    }
    try {
      return readFileSync(file);
    } catch (error) {
      throw new ParseError(`cannot read the file: ${(error as Error).message}`, { file, line: 0 });
    }
  }
}
