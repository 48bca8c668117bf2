import type { ClientPlan, Parsed } from "../../agent/planner/client-plan.ts";
import { INPUTS_DIFFER } from "../../agent/planner/follow-client.ts";
import type { BuildEvent, BuildResult, TaskRun } from "../../engine/contracts.ts";
import { UserError } from "../../engine/errors.ts";
import { forgetParses } from "../../engine/recipe/parse-mark.ts";
import {
  type Build,
  type BuildFolders,
  BuildServiceService,
  type GetFarmResponse,
} from "../../proto/generated/bakehouse/v1/builds.ts";
import { during } from "../../telemetry/tracing.ts";
import type { CommandRun } from "../build/command-run.ts";
import { traceLine } from "../build/trace-link.ts";
import { formatBytes } from "../terminal/quantities.ts";
import { buildFolders } from "./build-folders.ts";
import type { FarmClient } from "./farm-client.ts";
import { followBuild } from "./follow-build.ts";
import { explainDifferences } from "./input-differences.ts";
import { parsedPaths } from "./snapshot/parsed-paths.ts";
import { type TakenSnapshot, takeSnapshot } from "./snapshot/take-snapshot.ts";
import { submissionOf } from "./submission.ts";
import { saveFailedLogs } from "./task-logs.ts";
import { uploadNew } from "./upload.ts";

export const plural = (count: number, noun: string) => `${count} ${noun}${count === 1 ? "" : "s"}`;

export const LOSING_RESULTS =
  "The farm's store keeps losing results. Ask its operator to run `bakehouse cache verify`.";

/** One command's dealings with the farm: it sends what was parsed here, and follows the builds. */
export class FarmCommand {
  readonly folders: BuildFolders;
  readonly signal: AbortSignal;
  /** In the build that was followed last. */
  hasStartedTasks = false;
  private readonly submission: ReturnType<typeof submissionOf>;
  /** The farm parses what the client has parsed, and its messages are no news. */
  private readonly said = new Set<string>();
  private snapshot: TakenSnapshot | undefined;

  private constructor(
    readonly farm: FarmClient,
    readonly run: CommandRun,
    private readonly about: GetFarmResponse,
  ) {
    this.folders = buildFolders(run.configuration);
    this.submission = submissionOf(run, this.folders);
    this.signal = run.interruption.stopping;
    farm.onReachChange = (back) => this.note(back ? "The farm answers again." : "Lost the farm; trying again...");
  }

  static async open(farm: FarmClient, run: CommandRun): Promise<FarmCommand> {
    return new FarmCommand(farm, run, await farm.call(BuildServiceService.getFarm, {}, run.interruption.stopping));
  }

  note(message: string): void {
    this.run.log({ level: "note", message });
  }

  /** For what happens on this machine. */
  readonly show = (event: BuildEvent): void => {
    if (event.type === "log" && !event.run) this.said.add(event.record.message);
    this.run.events(event);
  };

  async submit(parsed: Parsed, plan: ClientPlan, damaged: string[]): Promise<Build> {
    const { span, events, reporter } = this.run;
    this.snapshot ??= await this.takeSnapshot(parsed);
    const { blobs, files, bytes, manifest, unsentPaths } = this.snapshot;
    const sent = await during(span.child("upload"), async (upload) => {
      const moved = await uploadNew(this.farm, blobs, events, this.signal);
      upload.end({ attributes: { "bakehouse.blobs": moved.count, "bakehouse.bytes": moved.bytes } });
      return moved;
    });
    const size = `${plural(files, "file")}, ${formatBytes(bytes)}`;
    this.note(`Snapshot: ${size}; uploaded ${plural(sent.count, "blob")}, ${formatBytes(sent.bytes)}.`);
    this.signal.throwIfAborted();
    const request = { ...this.submission(plan), snapshot: manifest, damaged, unsentPaths };
    // Ctrl-C does not break this call: a build whose id is unknown could not be cancelled.
    const { build } = await this.farm.call(BuildServiceService.submitBuild, request);
    if (!build) throw new UserError("The farm did not name the build.");
    reporter.buildId = build.id;
    this.note(`Build ${build.id} on ${this.farm.address}`);
    if (build.traceId) this.note(traceLine(build.traceId, this.about.traceUrl));
    return build;
  }

  /** Undefined if the user has left it. The `finished` event is the caller's to send. */
  async follow({ id: buildId }: Build, parsed: Parsed): Promise<BuildResult | undefined> {
    const failed: { run: TaskRun; logFile: string }[] = [];
    let inputsDiffer = false;
    this.hasStartedTasks = false;
    const result = await this.watch(buildId, (event) => {
      this.hasStartedTasks ||= event.type === "task-started";
      inputsDiffer ||= event.type === "log" && !event.run && event.record.message.startsWith(INPUTS_DIFFER);
      if (event.type === "task-finished" && !event.result.succeeded && event.result.logFile) {
        failed.push({ run: event.run, logFile: event.result.logFile });
      }
      const isRepeated = event.type === "log" && !event.run && this.said.has(event.record.message);
      if (event.type !== "finished" && !isRepeated) this.run.events(event);
    });
    if (!result || this.signal.aborted) return result;
    await saveFailedLogs(this.farm, buildId, failed, this.folders);
    const [scene] = failed.filter(({ run }) => !run.setscene);
    if (scene) this.note(`\`bakehouse shell ${buildId} ${scene.run.recipe}\` opens the work folder on its agent.`);
    if (inputsDiffer) {
      const message = await explainDifferences(this.farm, buildId, parsed);
      if (message) {
        this.run.log({ level: "error", message });
        // One side's cache may hold a value that is out of date.
        forgetParses(this.run.configuration);
      }
    }
    return result;
  }

  private takeSnapshot({ catalog, graph }: Parsed): Promise<TakenSnapshot> {
    const { configuration, request, options, span } = this.run;
    const { limits } = this.about;
    return during(span.child("snapshot"), async () =>
      takeSnapshot(configuration, {
        folders: this.folders,
        parsed: await parsedPaths(configuration.data, catalog, graph, this.folders.topDir),
        buildFile: request.buildFile,
        outputs: [options.report, options.writeLog].flatMap((file) => file || []),
        limits: limits && { bytes: limits.snapshotBytes || Infinity, files: limits.snapshotFiles || Infinity },
      }),
    );
  }

  /** Ctrl-C and SIGTERM cancel the build. A lost terminal leaves it running. */
  private async watch(buildId: string, events: (event: BuildEvent) => void): Promise<BuildResult | undefined> {
    const leaving = new AbortController();
    const onStop = () => {
      if (this.signal.reason === "SIGHUP") return leaving.abort();
      this.note(`Cancelling build ${buildId}. Press Ctrl-C again to leave at once.`);
      this.farm.call(BuildServiceService.cancelBuild, { buildId }, leaving.signal).catch((error) => {
        if (leaving.signal.aborted) return;
        this.run.log({ level: "error", message: `Build ${buildId} was not cancelled: ${error.message}` });
        leaving.abort();
      });
    };
    if (this.signal.aborted) onStop();
    this.signal.addEventListener("abort", onStop);
    try {
      const noTaskOutput = this.run.options.writeLog === undefined;
      return await followBuild(this.farm, { buildId, noTaskOutput }, events, leaving.signal);
    } catch (error) {
      this.note(`The build may still run. See \`bakehouse watch ${buildId}\`, then \`bakehouse download ${buildId}\`.`);
      if (leaving.signal.aborted) return undefined;
      throw error;
    } finally {
      this.signal.removeEventListener("abort", onStop);
      leaving.abort();
    }
  }
}
