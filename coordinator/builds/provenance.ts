// Builds that race can each publish an artifact for one task. A build keeps to one version of each, and takes no
// artifact that was made from another.
import { createHash } from "node:crypto";
import type { PlannedTask } from "../../engine/drive/planner.ts";
import type { TaskIndex } from "../../engine/schedule/contracts.ts";
import type { ArtifactKey, FoundArtifact } from "../cache/artifact-index.ts";
import type { Basis } from "../cache/file-index.ts";
import type { LeasedJob } from "./ledger.ts";

/** Keeps an index entry within the state's limit. Runs come first, and then the nearest artifacts. */
const MOST_IN_BASIS = 500;
/** How many builds' families of artifacts are tried against each other. */
const MOST_RIVALS = 4;
/** Marks the key of a run that left no artifact. Only those of unrepeatable tasks must agree. */
const RUN = "!";

type Pins = Map<string, string>;

function keyOf({ recipe, task, unihash }: ArtifactKey): string {
  return createHash("sha256").update(`${recipe}\n${task}\n${unihash}`).digest("base64url").slice(0, 11);
}

const isWithdrawn = ({ files }: FoundArtifact) => files.length === 0;

export class Provenance {
  /** By key, the version that this build makes, uses or means to use. */
  private pins: Pins = new Map();
  /** By key and version, all that it has seen or made. Null for one that is withdrawn. */
  private readonly bases = new Map<string, Basis | null>();
  /** By task id, since two multiconfigs can each run a task with one key. */
  private readonly used = new Map<string, string>();
  private strictRuns: ReadonlySet<string> = new Set();
  private readonly failedRestores = new Map<string, string>();

  /** Takes note of a job's start, and again of its end. */
  note({ lease, end }: LeasedJob): void {
    const { run, unihash, version, basis } = lease;
    if (version === undefined) return;
    const outcome = end?.outcome.kind === "ended" ? end.outcome : undefined;
    const key = keyOf({ ...run, unihash: outcome?.result.unihash ?? unihash });
    if (run.setscene && outcome?.result.succeeded === false) this.failedRestores.set(key, version);
    this.pins.set(key, end?.equivalent ?? version);
    this.used.set(run.id, end?.equivalent ?? version);
    if (!run.setscene) this.pins.set(RUN + key, version);
    if (outcome?.published && end?.equivalent === undefined) this.bases.set(`${key} ${version}`, basis ?? {});
  }

  /** A kept directory holds this version, so the build takes no other, and nothing that was made from another. */
  resume(task: PlannedTask, version: string, restored: boolean): void {
    if (!version) return;
    this.pins.set(keyOf(task), version);
    this.used.set(task.id, version);
    if (!restored) this.pins.set(RUN + keyOf(task), version);
  }

  /** Which tasks count as unrepeatable depends on the graph: a compile does only where another recipe reads it. */
  insistOn(unrepeatable: readonly ArtifactKey[]): void {
    this.strictRuns = new Set(unrepeatable.map((task) => RUN + keyOf(task)));
  }

  /** Undefined until the build has run or restored the task. */
  versionOf(id: string): string | undefined {
    return this.used.get(id);
  }

  /** The version of this artifact that the build could not restore, if any. */
  failedVersion(artifact: ArtifactKey): string | undefined {
    return this.failedRestores.get(keyOf(artifact));
  }

  /** What a run of the task is made from: the nearest artifacts below it, and the runs on the way. */
  basisOf(task: TaskIndex, taskAt: (index: TaskIndex) => PlannedTask): Basis {
    const [runs, artifacts]: [[string, string][], [string, string][]] = [[], []];
    const below = new Set(taskAt(task).dependencies);
    for (const index of below) {
      const lower = taskAt(index);
      const key = keyOf(lower);
      const run = this.used.get(lower.id);
      const version = run ?? this.pins.get(key);
      const isArtifact = version !== undefined && this.bases.has(`${key} ${version}`);
      if (isArtifact) artifacts.push([key, version]);
      else if (run !== undefined) runs.push([RUN + key, run]);
      const further = lower.noexec && lower.hasSetscene ? lower.restoredWith : isArtifact ? [] : lower.dependencies;
      for (const each of further ?? []) below.add(each);
    }
    return Object.fromEntries([...runs, ...artifacts].slice(0, MOST_IN_BASIS));
  }

  /** For each task one of its candidates, so that as many as may be agree with each other and with earlier choices. */
  choose(tasks: readonly ArtifactKey[], candidates: readonly (readonly FoundArtifact[])[]) {
    const offers = candidates.flatMap((found, at) =>
      found.map((artifact) => ({ at, key: keyOf(tasks[at] as ArtifactKey), artifact })),
    );
    const latest = new Map<string | undefined, number>();
    for (const { key, artifact } of offers) {
      const { origin, version } = artifact;
      this.bases.set(`${key} ${version}`, isWithdrawn(artifact) ? null : (origin?.basis ?? {}));
      latest.set(origin?.build, Math.max(latest.get(origin?.build) ?? 0, origin?.time ?? 0));
    }
    const age = ({ origin }: FoundArtifact) => -(latest.get(origin?.build) ?? 0);
    offers.sort((a, b) => age(a.artifact) - age(b.artifact));
    const contested = offers.filter(({ at }) => (candidates[at]?.length ?? 0) > 1);
    const rivals = [...new Set(contested.map(({ artifact }) => artifact.origin?.build))].slice(0, MOST_RIVALS);

    const trials = (rivals.length > 0 ? rivals : [undefined]).map((favourite) => {
      const isFavoured = ({ artifact }: (typeof offers)[number]) => !!favourite && artifact.origin?.build === favourite;
      // A lone trial always wins. Each restore asks again, and a copy each time would grow with the square of the build.
      const pins = rivals.length > 1 ? new Map(this.pins) : this.pins;
      const chosen: (FoundArtifact | undefined)[] = tasks.map(() => undefined);
      const verdicts = new Map<string, boolean>();
      let [count, favoured] = [0, 0];
      for (const offer of [...offers.filter(isFavoured), ...offers.filter((each) => !isFavoured(each))]) {
        if (chosen[offer.at] || !this.pin(offer.key, offer.artifact.version, pins, verdicts)) continue;
        chosen[offer.at] = offer.artifact;
        count++;
        favoured += Number(isFavoured(offer));
      }
      return { pins, chosen, count, favoured };
    });
    const [best] = trials.sort((a, b) => b.count - a.count || b.favoured - a.favoured);
    this.pins = best?.pins ?? this.pins;
    return best?.chosen ?? [];
  }

  /** Pins a version with all that it was made from; or nothing, if one of those is withdrawn or has lost to another. */
  private pin(key: string, version: string, pins: Pins, verdicts: Map<string, boolean>): boolean {
    const wanted: Pins = new Map([[key, version]]);
    const refuse = () => {
      verdicts.set(`${key} ${version}`, false);
      return false;
    };
    for (const [each, itsVersion] of wanted) {
      const name = `${each} ${itsVersion}`;
      if (verdicts.get(name)) continue;
      const basis = this.bases.get(name);
      if (verdicts.has(name) || basis === null || (pins.get(each) ?? itsVersion) !== itsVersion) return refuse();
      for (const [lower, lowerVersion] of Object.entries(basis ?? {})) {
        // As in BitBake, an artifact outlives those that it was made from.
        if (!this.strictRuns.has(lower) && !this.bases.has(`${lower} ${lowerVersion}`)) continue;
        if ((wanted.get(lower) ?? lowerVersion) !== lowerVersion) return refuse();
        wanted.set(lower, lowerVersion);
      }
    }
    for (const [each, itsVersion] of wanted) {
      pins.set(each, itsVersion);
      verdicts.set(`${each} ${itsVersion}`, true);
    }
    return true;
  }
}
