import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import type { DataStore } from "../datastore/datastore.ts";
import type { Session } from "../session.ts";
import { splitWords } from "../text/python-text.ts";
import type { CodeAnalysis } from "./code-analysis.ts";

/** A function of an `addpylib` library. Hashes depend on it as they do on a variable. */
export interface LibraryFunction extends CodeAnalysis {
  /** The text that stands for it in a hash. */
  readonly digest: string;
}

/** The Python packages that layers have added. Their functions are analysed only when a hash needs them. */
export class Libraries {
  private readonly roots = new Set<string>();
  private readonly functions = new Map<string, LibraryFunction | undefined>();
  private readonly namespaces = new Set<string>();
  private configuration: DataStore | undefined;

  constructor(private readonly session: Session) {}

  add(folder: string, namespace: string, globalModules: readonly string[]): void {
    const roots = this.session.python.call("bakehouse.metadata_code:add_library", folder, namespace, globalModules);
    for (const root of roots) this.roots.add(root);
    this.namespaces.add(namespace);
    this.functions.clear();
  }

  /** From now on a function's `vardepsexclude` flag in this configuration applies to it. */
  applyExclusions(configuration: DataStore): void {
    this.configuration = configuration;
    this.functions.clear();
  }

  find(name: string): LibraryFunction | undefined {
    if (!this.functions.has(name)) {
      const dot = name.indexOf(".");
      if (dot < 0 || !this.namespaces.has(name.slice(0, dot))) return undefined;
      this.functions.set(name, this.analyse(name));
    }
    return this.functions.get(name);
  }

  /** Of every source file of the libraries: what a recipe computed may depend on any of them. */
  fingerprints(): [file: string, fingerprint: string][] {
    return this.sourceFiles().map((file) => [file, this.session.files.fingerprint(file)]);
  }

  private sourceFiles(): string[] {
    return [...this.roots].flatMap((root) =>
      statSync(root).isFile()
        ? [root]
        : readdirSync(root, { recursive: true, encoding: "utf8" })
            .filter((file) => file.endsWith(".py"))
            .map((file) => join(root, file)),
    );
  }

  private analyse(name: string): LibraryFunction | undefined {
    const { python, remembered } = this.session;
    const found = remembered.recall(`\0${name}`, () => {
      const made = python.call("bakehouse.code_analysis:library_function", name) as LibraryFunction | null;
      return made && { references: made.references, execs: made.execs, contains: made.contains, digest: made.digest };
    });
    if (!found) return undefined;
    const excluded = splitWords(this.configuration?.flag(name, "vardepsexclude") ?? "");
    const kept = (names: readonly string[]): string[] => names.filter((each) => !excluded.includes(each));
    return { ...found, references: kept(found.references), execs: kept(found.execs) };
  }
}
