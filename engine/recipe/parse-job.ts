import type { Configuration } from "../config/configuration.ts";
import type { DataStore } from "../datastore/datastore.ts";
import { isTruthy } from "../datastore/value.ts";
import { describeError, isHandled } from "../errors.ts";
import type { LogRecord } from "../log.ts";
import type { Remembered } from "../python/remembered-analyses.ts";
import { LinkClosed } from "../python/transport.ts";
import { signRecipe } from "../signature/base-hash.ts";
import { signatureByGenerator } from "../signature/generator-hooks.ts";
import type { SignatureInputs } from "../signature/signature-inputs.ts";
import { cleanedFolders } from "./cleaned-folders.ts";
import { describeRecipe, type RecipeSummary } from "./describe-recipe.ts";
import { localSources } from "./local-sources.ts";
import { type Observation, observeFile, observeListed } from "./observations.ts";
import { outsideExpressions } from "./outside-expressions.ts";
import { type ParseTimes, timeParse } from "./parse-profile.ts";
import type { RecipeSignature } from "./recipe-info.ts";
import { type Extension, extensionOf, parseRecipe, type RecipeSource } from "./recipe-parser.ts";

/** Work on one recipe file. Plain JSON, as is its result, since another process may do it. */
export interface ParseJob extends RecipeSource {
  /** The variants to parse; by default all. */
  readonly only?: readonly string[];
  readonly extension?: Extension;
  /** Whether to sign the variants, or which. */
  readonly sign: boolean | readonly string[];
  readonly keepInputs?: boolean;
  readonly profile?: boolean;
}

export interface Signed {
  readonly signature: RecipeSignature;
  readonly inputs?: SignatureInputs;
}

export interface ParseResult {
  readonly logs: LogRecord[];
  failed: boolean;
  /** Why the result holds for this command only, if so. */
  fleeting?: string;
  readonly summaries: RecipeSummary[];
  /** JSON of each variant's details, which is parsed again only for the recipes of a graph. */
  readonly details: string[];
  observations: Observation[];
  extension?: Extension;
  readonly signed: Record<string, Signed>;
  analyses: Remembered[];
  times?: ParseTimes;
}

export function runParseJob(configuration: Configuration, job: ParseJob): ParseResult {
  const { session } = configuration;
  const result: ParseResult = {
    logs: [],
    failed: false,
    summaries: [],
    details: [],
    observations: [],
    signed: {},
    analyses: [],
  };
  const { log } = session;
  session.python.send("bakehouse.link:start_scope");
  session.log = (record) => {
    const isError = record.level === "error" || record.level === "fatal";
    if (isError) result.fleeting = "its last parse logged an error";
    // Signing parses a recipe again, and its warnings were shown the first time.
    if (!isError && job.only) return;
    const named = record.level === "plain" || record.message.includes(job.file);
    result.logs.push(named || record.once ? record : { ...record, message: `${job.file}: ${record.message}` });
  };
  try {
    if (job.profile) result.times = timeParse(session, () => parse(configuration, job, result));
    else parse(configuration, job, result);
    session.python.call("bakehouse.signatures.finalising:after_recipe");
  } catch (error) {
    if (error instanceof LinkClosed) throw error;
    if (!isHandled(error)) session.log({ level: "error", message: describeError(error) });
    result.failed = true;
  } finally {
    session.log = log;
    result.analyses = session.remembered.takeFresh();
    // Waiting for our garbage collector would keep every recipe's Python objects for seconds.
    session.python.send("bakehouse.link:end_scope");
  }
  return result;
}

function parse(configuration: Configuration, job: ParseJob, result: ParseResult): void {
  const { files } = configuration.session;
  const isSigned = (variant: string): boolean =>
    typeof job.sign === "boolean" ? job.sign : job.sign.includes(variant);
  const observations = new Set<Observation>();
  const sign = (d: DataStore, variant: string): void => {
    if (isSigned(variant) || signatureByGenerator(d)) result.signed[variant] = signVariant(d, job, observations);
  };
  const base = configuration.pristine.get(job.mc) as DataStore;
  for (const [variant, d] of parseRecipe(configuration, job, base, { ...job, sign })) {
    const { summary, details } = describeRecipe(d, job, variant);
    result.summaries.push(summary);
    result.details.push(JSON.stringify(details));
    if (variant === "") result.extension = extensionOf(d);
    if (isTruthy(d.getVar("BB_DONT_CACHE"))) result.fleeting = "it sets BB_DONT_CACHE, as AUTOREV does";
    for (const path of d.files) observations.add(observeFile(files, path));
    if (summary.skipped && isSigned(variant)) result.signed[variant] = { signature: { skipped: summary.skipped } };
  }
  result.observations = [...observations];
}

function signVariant(d: DataStore, job: ParseJob, observations: Set<Observation>): Signed {
  const { files, ignoredVariables } = d.session;
  const inputs = ignoredVariables || job.keepInputs ? signRecipe(d) : undefined;
  const fileChecksums: Record<string, string> = {};
  for (const task of d.list("__BBTASKS")) {
    const listed = d.flag(task, "file-checksums");
    if (!listed) continue;
    fileChecksums[task] = listed;
    for (const observation of observeListed(files, listed)) observations.add(observation);
  }
  return {
    signature: {
      baseHashes: inputs?.baseHashes ?? {},
      fileChecksums,
      sources: localSources(d),
      cleaned: cleanedFolders(d),
      outside: inputs && outsideExpressions(d, inputs),
    },
    inputs: job.keepInputs ? inputs : undefined,
  };
}
