import type { Configuration } from "../config/configuration.ts";
import { CacheFile, type Stored } from "./cache-file.ts";
import type { Amendment, CacheEntry, Index } from "./cache-index.ts";
import { cacheFileOf } from "./cache-place.ts";
import { openCacheFile } from "./cache-preload.ts";
import { type ConfigurationState, configurationState, describeChange } from "./configuration-state.ts";
import type { RecipeDetails } from "./describe-recipe.ts";
import { Observations } from "./observations.ts";
import type { ParseResult } from "./parse-job.ts";
import type { RecipeId, RecipeSignature } from "./recipe-info.ts";
import type { RecipeSource } from "./recipe-parser.ts";

const mostAmendedEntries = 24;

/** Parse results, each good for as long as the configuration and the files that it read stay the same. */
export class ParseCache {
  /** The variants that the last command wanted signed. The next one is likely to want them too. */
  requested: readonly RecipeId[] = [];
  private readonly file: CacheFile;
  /** Undefined where nothing is loaded or saved. */
  private readonly state: ConfigurationState | undefined;
  private entries = new Map<string, CacheEntry>();
  private observations: Observations;
  /** Why a recipe has no entry. */
  private absence = "it was not in the cache";
  private changed = false;
  private readonly amended = new Set<CacheEntry>();
  /** How many observations the file's index has. Undefined if an amendment cannot bring that up to date. */
  private indexed: number | undefined;

  constructor(private readonly configuration: Configuration) {
    const { files, takesShortcuts } = configuration.session;
    const path = takesShortcuts ? cacheFileOf(configuration) : undefined;
    this.observations = new Observations(files);
    this.file = path ? openCacheFile(path) : new CacheFile("");
    this.state = path ? configurationState(configuration) : undefined;
    if (this.state) this.load(this.state);
    else this.absence = takesShortcuts ? "CACHE is not set" : "shortcuts are off";
  }

  /** The entry of a recipe if nothing that it read has changed, or else why it must be parsed. */
  find(source: RecipeSource): CacheEntry | string {
    const entry = this.entries.get(entryName(source));
    if (!entry) return this.absence;
    if (entry.fleeting) return entry.fleeting;
    if (entry.summaries[0]?.appends.join("\0") !== source.appends.join("\0")) return "its list of appends changed";
    return this.observations.firstChange(entry.observations) ?? entry;
  }

  add(source: RecipeSource, result: ParseResult, reason: string): CacheEntry {
    const { summaries, details, extension } = result;
    const parsedAt = this.configuration.invocation.startTime;
    const entry: CacheEntry = { summaries, details, extension, reason, parsedAt, observations: [], signatures: {} };
    this.entries.set(entryName(source), entry);
    this.extend(entry, result);
    return entry;
  }

  /** Adds the signatures from a later parse of the same recipe, and all that they rest on. */
  extend(entry: CacheEntry, { signed, observations, fleeting }: ParseResult): void {
    for (const [variant, { signature }] of Object.entries(signed))
      entry.signatures[variant] = JSON.stringify(signature);
    entry.observations = [...new Set([...entry.observations, ...this.observations.numbersOf(observations)])];
    entry.fleeting ??= fleeting;
    this.amended.add(entry);
    this.changed = true;
  }

  /** Whether a later parse describes the variants that it signed as the entry does. */
  agrees(entry: CacheEntry, { summaries, details }: ParseResult): boolean {
    return summaries.every((summary, at) => {
      // Signing can make a recipe skip itself, which its signature then says.
      if (summary.skipped) return true;
      const index = entry.summaries.findIndex(({ id }) => id === summary.id);
      const isSame = JSON.stringify(entry.summaries[index]) === JSON.stringify(summary);
      return isSame && this.file.text(entry.details[index] ?? "") === details[at];
    });
  }

  filesReadBy(entries: Iterable<CacheEntry>): string[] {
    const numbers = new Set<number>();
    for (const { observations } of entries) for (const number of observations) numbers.add(number);
    return this.observations.filesRead(numbers);
  }

  detailsOf(entry: CacheEntry, index: number): RecipeDetails {
    return this.file.json(entry.details[index] ?? "");
  }

  findSignature(entry: CacheEntry, variant: string): RecipeSignature | undefined {
    const found = entry.signatures[variant];
    return found === undefined ? undefined : this.file.json(found);
  }

  /** Forgets the recipes that are gone. */
  keepOnly(sources: readonly RecipeSource[]): void {
    const wanted = new Set(sources.map(entryName));
    for (const name of this.entries.keys()) {
      if (wanted.has(name)) continue;
      this.entries.delete(name);
      [this.changed, this.indexed] = [true, undefined];
    }
  }

  save(): void {
    const { state } = this;
    if (!state || !this.changed) return;
    this.changed = false;
    try {
      if (!this.amend()) this.file.write((place) => this.index(state, place));
      this.configuration.session.remembered.save();
    } catch (error) {
      this.configuration.session.warn(`The parse cache was not saved: ${(error as Error).message}`);
    }
  }

  private amend(): boolean {
    if (this.indexed === undefined || this.amended.size > mostAmendedEntries) return false;
    const entries = [...this.entries].filter(([, entry]) => this.amended.has(entry));
    const observations = this.observations.all.slice(this.indexed);
    return this.file.amend({ observations, entries, requested: this.requested } satisfies Amendment);
  }

  private index({ digest, facts }: ConfigurationState, place: (stored: Stored) => Stored): Index {
    const used = new Map<number, number>();
    const entries = [...this.entries].map(([name, entry]): [string, CacheEntry] => [
      name,
      {
        ...entry,
        observations: entry.observations.map((number) => used.get(number) ?? used.set(number, used.size).size - 1),
        details: entry.details.map(place),
        signatures: Object.fromEntries(Object.entries(entry.signatures).map(([key, text]) => [key, place(text)])),
      },
    ]);
    const observations = [...used.keys()].map((number) => this.observations.all[number] ?? "");
    return { digest, facts: place(facts), observations, entries, requested: this.requested };
  }

  private load(state: ConfigurationState): void {
    const index = this.file.readIndex() as Index | undefined;
    if (!index) {
      this.absence = "there was no parse cache";
      return;
    }
    const amendment = this.file.readAmendment() as Amendment | undefined;
    this.requested = (amendment ?? index).requested;
    if (index.digest !== state.digest) {
      this.absence = describeChange(this.file.text(index.facts), state.facts);
      return;
    }
    const observations = index.observations.concat(amendment?.observations ?? []);
    this.observations = new Observations(this.configuration.session.files, observations);
    this.entries = new Map([...index.entries, ...(amendment?.entries ?? [])]);
    this.indexed = index.observations.length;
    for (const [, entry] of amendment?.entries ?? []) this.amended.add(entry);
  }
}

function entryName({ mc, file }: RecipeSource): string {
  return `${mc}\0${file}`;
}
