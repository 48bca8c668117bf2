import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { engineDigest } from "../installation.ts";
import { replaceFile } from "../replace-file.ts";
import type { Session } from "../session.ts";
import type { CodeAnalysis } from "./code-analysis.ts";

export type Remembered = [key: string, analysis: CodeAnalysis | null];

const format = "bakehouse-code 1";
const mostKept = 100_000;

/** Analyses of Python, kept on disk: making those of the global classes takes longer than signing ten recipes. */
export class RememberedAnalyses {
  /** Undefined where nothing is kept. */
  file: string | undefined;
  private known: Map<string, CodeAnalysis | null> | undefined;
  private readonly fresh: Remembered[] = [];
  private changed = false;

  constructor(private readonly session: Session) {}

  recall<T extends CodeAnalysis | null>(subject: string, analyse: () => T): T {
    if (this.file === undefined || !this.session.takesShortcuts) return analyse();
    const key = createHash("sha256").update(subject).digest("base64").slice(0, 24);
    const known = this.entries().get(key);
    if (known !== undefined) return known as T;
    const analysis = analyse();
    this.add([[key, analysis]]);
    this.fresh.push([key, analysis]);
    return analysis;
  }

  /** Those made since the last call, for a process that leaves the saving to another. */
  takeFresh(): Remembered[] {
    return this.fresh.splice(0);
  }

  add(made: readonly Remembered[]): void {
    for (const entry of made) this.entries().set(...entry);
    this.changed ||= made.length > 0;
  }

  save(): void {
    const { file } = this;
    if (file === undefined || !this.changed) return;
    this.changed = false;
    const entries = [...this.entries()].slice(-mostKept);
    replaceFile(file, this.header() + JSON.stringify(entries));
  }

  private entries(): Map<string, CodeAnalysis | null> {
    this.known ??= this.load();
    return this.known;
  }

  /** A file that is missing, damaged or from other libraries is made again. */
  private load(): Map<string, CodeAnalysis | null> {
    try {
      const [header, text] = [this.header(), readFileSync(this.file ?? "", "utf8")];
      return new Map(text.startsWith(header) ? JSON.parse(text.slice(header.length)) : []);
    } catch {
      return new Map();
    }
  }

  /** A library's functions can say themselves what a call to them depends on. */
  private header(): string {
    const { libraries, dialect } = this.session;
    const basis = JSON.stringify([engineDigest(), dialect.name, libraries.fingerprints()]);
    return `${format} ${createHash("sha256").update(basis).digest("hex")}\n`;
  }
}
