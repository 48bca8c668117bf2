import type { Configuration } from "../config/configuration.ts";
import { NameFilter } from "../datastore/name-filter.ts";
import type { CacheFile, Stored } from "./cache-file.ts";
import { CachePlace } from "./cache-place.ts";
import { openCacheFile } from "./cache-preload.ts";
import { type ConfigurationState, changedVariables, configurationState } from "./configuration-state.ts";
import type { RecipeDetails, RecipeSummary } from "./describe-recipe.ts";
import type { Observation, ParseResult, Signed } from "./parse-job.ts";
import type { RecipeId, RecipeSignature } from "./recipe-info.ts";
import type { Extension, RecipeSource } from "./recipe-parser.ts";

/** What a result was computed from. */
interface Inputs {
  /** Numbers in the table of observations. */
  readonly observations: readonly number[];
  /** A `NameFilter` of the configuration's variables. */
  readonly lookups: Stored;
  readonly cacheable: boolean;
}

/** All that is known of one recipe file in one multiconfig. */
export interface CacheEntry extends Inputs {
  readonly summaries: readonly RecipeSummary[];
  readonly extension: Extension | undefined;
  readonly details: readonly Stored[];
  readonly signatures: Record<string, Inputs & { readonly signature: Stored }>;
}

export interface Index {
  readonly foundation: string;
  readonly variables: Stored;
  readonly observations: Observation[];
  readonly entries: [string, CacheEntry][];
  readonly requested?: readonly RecipeId[];
}

/** What is new since the index was written, for the same configuration. Its observations follow the index's. */
type Amendment = Pick<Index, "observations" | "entries" | "requested">;

const mostAmendedEntries = 24;

/** Parse results, each good for as long as the files and the configuration variables that it read stay the same. */
export class ParseCache {
  /** The variants that the last command wanted signed. The next one is likely to want them too. */
  requested: readonly RecipeId[] = [];
  private readonly place: CachePlace;
  private readonly file: CacheFile;
  /** Undefined where `CACHE` is not set: nothing is loaded or saved then. */
  private readonly state: ConfigurationState | undefined;
  private entries = new Map<string, CacheEntry>();
  private observations: Observation[] = [];
  private readonly numbers = new Map<Observation, number>();
  private readonly verdicts = new Map<number, boolean>();
  private changed = false;
  private readonly amended = new Set<CacheEntry>();
  /** How many observations the file's index has. Undefined if an amendment cannot bring that up to date. */
  private indexed: number | undefined;

  constructor(private readonly configuration: Configuration) {
    this.place = new CachePlace(configuration);
    this.file = openCacheFile(this.place.file);
    this.state = this.place.isWanted ? configurationState(configuration) : undefined;
    if (this.state) this.load(this.state);
    if (this.place.wasCleared()) this.dropBuilt();
  }

  /** The entry of a recipe, if nothing that it read has changed. */
  find(source: RecipeSource): CacheEntry | undefined {
    const entry = this.entries.get(entryName(source));
    return entry && this.stillHold(entry.observations) ? entry : undefined;
  }

  add(source: RecipeSource, result: ParseResult): CacheEntry {
    const { summaries, details, extension, lookups, cacheable } = result;
    const observations = this.number(result.observations);
    const entry: CacheEntry = { summaries, details, extension, lookups, cacheable, observations, signatures: {} };
    this.entries.set(entryName(source), entry);
    this.amended.add(entry);
    this.changed = true;
    return entry;
  }

  detailsOf(entry: CacheEntry, index: number): RecipeDetails {
    return this.file.json(entry.details[index] ?? "");
  }

  findSignature(entry: CacheEntry, variant: string): RecipeSignature | undefined {
    const found = entry.signatures[variant];
    return found && this.stillHold(found.observations) ? this.file.json(found.signature) : undefined;
  }

  addSignature(entry: CacheEntry, variant: string, result: ParseResult): void {
    const { signature, observations, cacheable } = result.signed[variant] as Signed;
    entry.signatures[variant] = {
      signature: JSON.stringify(signature),
      observations: this.number(observations),
      lookups: result.lookups,
      cacheable: cacheable && result.cacheable,
    };
    this.amended.add(entry);
    this.changed = true;
  }

  /** Forgets the recipes that are gone. */
  keepOnly(sources: readonly RecipeSource[]): void {
    const wanted = new Set(sources.map(entryName));
    for (const name of this.entries.keys()) if (!wanted.has(name)) this.entries.delete(name);
  }

  save(): void {
    const { state } = this;
    if (!state || !this.changed) return;
    this.changed = false;
    try {
      if (!this.amend()) this.file.write((place) => this.index(state, place));
      this.place.mark();
      this.configuration.session.remembered.save();
    } catch (error) {
      this.configuration.session.warn(`The parse cache was not saved: ${(error as Error).message}`);
    }
  }

  private amend(): boolean {
    if (this.indexed === undefined || this.amended.size > mostAmendedEntries) return false;
    const entries = lasting([...this.entries].filter(([, entry]) => this.amended.has(entry)));
    const observations = this.observations.slice(this.indexed);
    return this.file.amend({ observations, entries, requested: this.requested } satisfies Amendment);
  }

  private index({ foundation, variables }: ConfigurationState, place: (stored: Stored) => Stored): Index {
    const used = new Map<number, number>();
    const moved = <T extends Inputs>(result: T): T => ({
      ...result,
      lookups: place(result.lookups),
      observations: result.observations.map((number) => used.get(number) ?? used.set(number, used.size).size - 1),
    });
    const entries: Index["entries"] = [];
    for (const [name, entry] of lasting([...this.entries])) {
      const signatures = Object.entries(entry.signatures).map(([variant, signed]) => [
        variant,
        { ...moved(signed), signature: place(signed.signature) },
      ]);
      entries.push([
        name,
        { ...moved(entry), details: entry.details.map(place), signatures: Object.fromEntries(signatures) },
      ]);
    }
    const observations = [...used.keys()].map((number) => this.observations[number] as Observation);
    return { foundation, variables: place(variables), observations, entries, requested: this.requested };
  }

  private load(state: ConfigurationState): void {
    const index = this.file.readIndex() as Index | undefined;
    this.requested = index?.requested ?? [];
    if (index?.foundation !== state.foundation) return;
    this.entries = new Map(index.entries);
    this.observations = index.observations;
    this.indexed = index.observations.length;
    const amendment = this.file.readAmendment() as Amendment | undefined;
    if (amendment) this.apply(amendment);
    const before = this.file.text(index.variables);
    if (before !== state.variables) this.dropReadersOf(changedVariables(before, state.variables));
  }

  private apply({ observations, entries, requested = [] }: Amendment): void {
    this.observations = this.observations.concat(observations);
    this.requested = requested;
    for (const [name, entry] of entries) {
      this.entries.set(name, entry);
      this.amended.add(entry);
    }
  }

  /** Their Python may have read anything, such as a version from git, and whoever clears `CACHE` expects that again. */
  private dropBuilt(): void {
    this.changed = true;
    this.indexed = undefined;
    for (const [name, { signatures }] of this.entries)
      if (Object.keys(signatures).length > 0) this.entries.delete(name);
  }

  private dropReadersOf(changes: ReadonlyMap<string, readonly string[]>): void {
    this.changed = true;
    this.indexed = undefined;
    for (const [name, entry] of this.entries) {
      const names = changes.get(entry.summaries[0]?.mc ?? "") ?? [];
      const isAffected = ({ lookups }: Inputs): boolean => {
        const filter = NameFilter.parse(this.file.text(lookups));
        return names.some((changed) => filter.mayHave(changed));
      };
      if (isAffected(entry)) this.entries.delete(name);
      for (const [variant, signed] of Object.entries(entry.signatures)) {
        if (isAffected(signed)) delete entry.signatures[variant];
      }
    }
  }

  private number(observations: readonly Observation[]): number[] {
    return observations.map((observation) => {
      let number = this.numbers.get(observation);
      if (number === undefined) {
        number = this.observations.push(observation) - 1;
        this.numbers.set(observation, number);
        this.verdicts.set(number, true);
      }
      return number;
    });
  }

  private stillHold(numbers: readonly number[]): boolean {
    return numbers.every((number) => {
      let holds = this.verdicts.get(number);
      if (holds === undefined) {
        const [seen, path = ""] = (this.observations[number] ?? "").split("\0");
        const now = this.configuration.session.files.fingerprint(path);
        holds = seen === "present" ? now !== "" : now === seen;
        this.verdicts.set(number, holds);
      }
      return holds;
    });
  }
}

/** Without what holds for this command only. */
function lasting(entries: Index["entries"]): Index["entries"] {
  return entries
    .filter(([, entry]) => entry.cacheable)
    .map(([name, entry]) => {
      const signatures = Object.entries(entry.signatures).filter(([, signed]) => signed.cacheable);
      return [name, { ...entry, signatures: Object.fromEntries(signatures) }];
    });
}

function entryName({ mc, file, appends }: RecipeSource): string {
  return [mc, file, ...appends].join("\0");
}
