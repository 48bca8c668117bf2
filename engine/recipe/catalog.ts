import type { Configuration } from "../config/configuration.ts";
import type { EventSink } from "../contracts.ts";
import { HandledError, UserError } from "../errors.ts";
import { fireEvent } from "../python/events.ts";
import type { SignatureInputs } from "../signature/signature-inputs.ts";
import { Glob } from "../text/glob.ts";
import type { CacheEntry } from "./cache-index.ts";
import type { RecipeDetails, RecipeSummary } from "./describe-recipe.ts";
import { ParseCache } from "./parse-cache.ts";
import type { ParseJob, ParseResult } from "./parse-job.ts";
import { ParsePool } from "./parse-pool.ts";
import { ParseProfile } from "./parse-profile.ts";
import { RecipeFiles } from "./recipe-files.ts";
import { type RecipeId, type RecipeInfo, type RecipeSignature, recipeId, splitRecipeId } from "./recipe-info.ts";
import type { RecipeSource } from "./recipe-parser.ts";

export interface CatalogOptions {
  readonly events: EventSink;
  /** `-b`: parse this recipe alone. A path, or a pattern that one recipe's path matches; `virtual:` and `mc:` may lead. */
  readonly onlyFile?: string;
  /** `-p`: sign every recipe, to find all errors and skips. */
  readonly signAll?: boolean;
  /** What the recipes are parsed for. `world` will want every signature, which is cheaper now than later. */
  readonly targets?: readonly string[];
  /** Sign no recipe before it is asked for, where only the graph's recipes have their sources. */
  readonly signsLate?: boolean;
  /** `-P`: ignore the cache and time the parse. */
  readonly profile?: boolean;
  readonly signal?: AbortSignal;
}

export interface ParseStatistics {
  files: number;
  cached: number;
  parsed: number;
  targets: number;
  skipped: number;
  masked: number;
  errors: number;
}

/** Every recipe of a configuration, from the cache or parsed on all cores. Recipes are signed only when asked for. */
export class RecipeCatalog {
  /** All multiconfigs and variants, skipped ones too, in the order of `BBFILES`. */
  recipes: RecipeInfo[] = [];
  readonly statistics: ParseStatistics = {
    files: 0,
    cached: 0,
    parsed: 0,
    targets: 0,
    skipped: 0,
    masked: 0,
    errors: 0,
  };
  readonly profile: ParseProfile | undefined;
  /** In the order of `BBFILES`. */
  private sources: readonly RecipeSource[] = [];
  private readonly entries = new Map<RecipeSource, CacheEntry>();
  private readonly owners = new Map<RecipeId, RecipeSource>();
  private readonly requested = new Set<RecipeId>();
  private readonly cache: ParseCache;
  private readonly pool: ParsePool;

  private constructor(
    private readonly configuration: Configuration,
    private readonly options: CatalogOptions,
  ) {
    this.cache = new ParseCache(configuration);
    this.pool = new ParsePool(configuration);
    this.profile = options.profile ? new ParseProfile() : undefined;
  }

  static async open(configuration: Configuration, options: CatalogOptions): Promise<RecipeCatalog> {
    const catalog = new RecipeCatalog(configuration, options);
    try {
      await catalog.load();
      return catalog;
    } catch (error) {
      await catalog.close();
      throw error;
    }
  }

  /**
   * Signing can make a recipe skip itself; then drop that provider and resolve again. It can also show that a recipe
   * is no longer what the cache says; then `recipes` is another list afterwards, and must be resolved again too.
   */
  sign(ids: readonly RecipeId[]): Promise<Map<RecipeId, RecipeSignature>> {
    for (const id of ids) this.requested.add(id);
    return this.signaturesOf(ids);
  }

  /** For signature files. Too large to cache. A recipe that skips itself is left out. */
  async signatureInputs(ids: Iterable<RecipeId>): Promise<Map<RecipeId, SignatureInputs>> {
    const all = new Map<RecipeId, SignatureInputs>();
    await this.parseToSign([...ids], true, ({ file, mc }, { signed }) => {
      for (const [variant, { inputs }] of Object.entries(signed))
        if (inputs) all.set(recipeId(file, variant, mc), inputs);
    });
    return all;
  }

  /** Why a recipe's file was last parsed, and when that command started. */
  lastParseOf(id: RecipeId): Pick<CacheEntry, "reason" | "parsedAt"> {
    const { reason, parsedAt } = this.entryOf(this.sourceOf(id));
    return { reason, parsedAt };
  }

  /** The files that the recipes were parsed from. */
  filesRead(): string[] {
    return this.cache.filesReadBy(this.entries.values());
  }

  /** For parsing that goes on beside tasks. */
  giveWay(): void {
    this.pool.giveWay();
  }

  /** Saves the cache and stops the workers. The catalog stays usable, and starts new ones if it must. */
  async close(): Promise<void> {
    this.pool.close();
    if (this.requested.size > 0) this.cache.requested = [...this.requested];
    this.cache.save();
  }

  private async load(): Promise<void> {
    const { statistics, configuration, options } = this;
    const { sources, checkAppends } = this.findSources();
    const reasons = new Map<RecipeSource, string>();
    for (const source of sources) {
      const found = options.profile ? "-P times a whole parse" : this.cache.find(source);
      if (typeof found === "string") reasons.set(source, found);
      else this.entries.set(source, found);
    }
    this.sources = sources;
    // Signing these at once spares parsing them a second time.
    const likely = variantsByFile(this.cache.requested);
    const wantsAll = options.signAll || options.targets?.includes("world") || !configuration.session.takesShortcuts;
    if (reasons.size > 0) fireEvent(configuration.data, "bb.event:ParseStarted", reasons.size);
    const signing = ({ file, mc }: RecipeSource) => wantsAll || (likely.get(recipeId(file, "", mc)) ?? false);
    await this.parse(reasons, options.signsLate ? () => false : signing);
    if (options.signAll) await this.signAll();

    statistics.files = sources.length;
    statistics.parsed = reasons.size;
    statistics.cached = sources.length - reasons.size;
    statistics.targets = this.recipes.length;
    statistics.skipped = this.recipes.filter((recipe) => recipe.skipped).length;
    const { cached, parsed, skipped, masked, targets, errors, files } = statistics;
    if (parsed > 0) {
      fireEvent(configuration.data, "bb.event:ParseCompleted", cached, parsed, skipped, masked, targets, errors, files);
    }
    checkAppends();
  }

  private findSources(): { sources: RecipeSource[]; checkAppends: () => void } {
    const { configuration } = this;
    const glob = new Glob();
    if (this.options.onlyFile !== undefined) {
      const { file: wanted, mc } = splitRecipeId(this.options.onlyFile);
      const files = new RecipeFiles(configuration, mc, glob);
      const file = files.match(configuration, wanted);
      return { sources: [{ file, mc, appends: files.appendsFor(file) }], checkAppends: () => {} };
    }
    const all = [...configuration.multiconfigs.keys()].map((mc) => ({
      mc,
      files: new RecipeFiles(configuration, mc, glob),
    }));
    const sources = all.flatMap(({ files }) => files.recipes.map(({ file, mc, appends }) => ({ file, mc, appends })));
    if (sources.length === 0 && !configuration.data.get("BBFILES")?.trim()) {
      throw new UserError("no recipe files to build, check your BBPATH and BBFILES?");
    }
    this.statistics.masked = all.reduce((sum, { files }) => sum + files.masked, 0);
    this.cache.keepOnly(sources);
    const checkAppends = (): void => {
      for (const { mc, files } of all) {
        refuseDanglingAppends(configuration, mc, files.danglingAppends());
        for (const { name, pattern } of files.emptyLayers(configuration, mc)) {
          configuration.session.warn(`No bb files in ${mc || "default"} matched BBFILE_PATTERN_${name} '${pattern}'`);
        }
      }
    };
    return { sources, checkAppends };
  }

  private async signAll(): Promise<void> {
    const signatures = await this.signaturesOf(
      this.recipes.filter((recipe) => !recipe.skipped).map((recipe) => recipe.id),
    );
    this.recipes = this.recipes.map((recipe) => {
      const signature = signatures.get(recipe.id);
      return signature && "skipped" in signature ? { ...recipe, skipped: signature.skipped } : recipe;
    });
  }

  private async parse(
    reasons: ReadonlyMap<RecipeSource, string>,
    signing: (source: RecipeSource) => ParseJob["sign"],
  ): Promise<void> {
    const { profile } = this.options;
    const jobs = new Map<ParseJob, RecipeSource>();
    for (const source of reasons.keys()) jobs.set({ ...source, sign: signing(source), profile }, source);
    await this.run("Parsing recipes", jobs, (source, result) => {
      this.entries.set(source, this.cache.add(source, result, reasons.get(source) ?? ""));
    });
    this.owners.clear();
    this.recipes = this.sources.flatMap((source) => {
      const entry = this.entryOf(source);
      return entry.summaries.map((summary, index) => {
        this.owners.set(summary.id, source);
        return withDetails(summary, () => this.cache.detailsOf(entry, index));
      });
    });
  }

  private async signaturesOf(ids: readonly RecipeId[]): Promise<Map<RecipeId, RecipeSignature>> {
    const variants = ids.map((id) => ({ id, source: this.sourceOf(id), variant: splitRecipeId(id).variant }));
    const unsigned = variants.filter(({ source, variant }) => !this.entryOf(source).signatures[variant]);
    // A fresh signature must not join a summary from a time when the recipe's Python saw something else.
    const outdated = new Map<RecipeSource, string>();
    await this.parseToSign(
      unsigned.map(({ id }) => id),
      false,
      (source, result) => {
        if (this.cache.agrees(this.entryOf(source), result)) this.cache.extend(this.entryOf(source), result);
        else outdated.set(source, "it had other values when it was first signed");
      },
    );
    if (outdated.size > 0) await this.parse(outdated, () => true);
    const gone = { skipped: "its file no longer has this variant" };
    return new Map(
      variants.map(({ id, source, variant }) => [id, this.cache.findSignature(this.entryOf(source), variant) ?? gone]),
    );
  }

  private async parseToSign(
    ids: readonly RecipeId[],
    keepInputs: boolean,
    done: (source: RecipeSource, result: ParseResult) => void,
  ): Promise<void> {
    const variants = new Map<RecipeSource, string[]>();
    for (const id of ids) {
      const source = this.sourceOf(id);
      variants.set(source, [...(variants.get(source) ?? []), splitRecipeId(id).variant]);
    }
    const { profile } = this.options;
    const jobs = new Map<ParseJob, RecipeSource>();
    for (const [source, only] of variants) {
      const extension = this.configuration.session.takesShortcuts ? this.entryOf(source).extension : undefined;
      jobs.set({ ...source, only, extension, sign: true, keepInputs, profile }, source);
    }
    await this.run("Computing signatures", jobs, done);
  }

  private async run(
    phase: string,
    sources: ReadonlyMap<ParseJob, RecipeSource>,
    done: (source: RecipeSource, result: ParseResult) => void,
  ): Promise<void> {
    const jobs = [...sources.keys()];
    const { events, signal } = this.options;
    const step = Math.ceil(jobs.length / 100);
    let finished = 0;
    await this.pool.run(jobs, (job, result) => {
      signal?.throwIfAborted();
      for (const record of result.logs) this.configuration.session.log(record);
      if (result.failed) {
        this.statistics.errors++;
        this.configuration.session.log({
          level: "error",
          message: "Parsing stopped at the errors above",
        });
        throw new HandledError(`Failed to parse ${job.file}`);
      }
      this.configuration.session.remembered.add(result.analyses);
      if (result.times) this.profile?.add(job.file, result.times);
      done(sources.get(job) as RecipeSource, result);
      if (++finished % step === 0 || finished === jobs.length) {
        events({ type: "progress", phase, done: finished, total: jobs.length });
      }
    });
  }

  private sourceOf(id: RecipeId): RecipeSource {
    const source = this.owners.get(id);
    if (!source) throw new Error(`${id} is not in the catalog`);
    return source;
  }

  private entryOf(source: RecipeSource): CacheEntry {
    return this.entries.get(source) as CacheEntry;
  }
}

/** By the id of the plain variant. */
function variantsByFile(ids: readonly RecipeId[]): Map<RecipeId, string[]> {
  const variants = new Map<RecipeId, string[]>();
  for (const { file, variant, mc } of ids.map(splitRecipeId)) {
    const plain = recipeId(file, "", mc);
    variants.set(plain, [...(variants.get(plain) ?? []), variant]);
  }
  return variants;
}

function withDetails(summary: RecipeSummary, load: () => RecipeDetails): RecipeInfo {
  let loaded: RecipeDetails | undefined;
  const details = (): RecipeDetails => {
    loaded ??= load();
    return loaded;
  };
  return {
    ...summary,
    get tasks() {
      return details().tasks;
    },
    get inherits() {
      return details().inherits;
    },
    get stampClean() {
      return details().stampClean;
    },
    get hashFileName() {
      return details().hashFileName;
    },
  };
}

function refuseDanglingAppends(configuration: Configuration, mc: string, dangling: readonly string[]): void {
  if (dangling.length === 0) return;
  const { session } = configuration;
  const message = `No recipes in ${mc || "default"} available for:\n  ${dangling.join("\n  ")}`;
  const lenient = /^(?:1|yes|true)$/i.test(configuration.dataOf(mc).get("BB_DANGLINGAPPENDS_WARNONLY") ?? "");
  if (!(lenient && session.dialect.danglingAppendsMayWarn)) throw new UserError(message);
  session.warn(message);
}
