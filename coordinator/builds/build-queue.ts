import pLimit from "p-limit";
import type { SubmitBuildRequest } from "../../proto/generated/bakehouse/v1/builds.ts";
import type { Blob } from "../../store/blob.ts";
import { traceIdOf } from "../../telemetry/tracing.ts";
import { inParallel } from "../cache/in-parallel.ts";
import type { Farm } from "./build-context.ts";
import { type BuildRecord, buildIdOf } from "./build-records.ts";
import { type CheckedRequest, checkRequest, checkSnapshot, LimitError } from "./check-request.ts";
import { FarmBuild } from "./farm-build.ts";
import { readWholeRequest, storeWholeRequest } from "./whole-requests.ts";

/** The builds that have not finished, and the order in which they start. */
export class BuildQueue {
  /** The oldest first. */
  private readonly active = new Map<string, FarmBuild>();
  private readonly oneAtATime = pLimit(1);
  private closed = false;

  constructor(
    private readonly farm: Farm,
    private readonly onFinished: (record: BuildRecord) => void,
  ) {}

  get builds(): FarmBuild[] {
    return [...this.active.values()];
  }

  /** Takes over the builds of the last leader. */
  async resume(): Promise<void> {
    const { records } = this.farm;
    const found = await inParallel(await records.unfinished(), async (id) => {
      const [record, request] = await Promise.all([records.get(id), records.request(id)]);
      if (!record) await records.removeRequest(id);
      return record && request ? [{ record, request: request as CheckedRequest }] : [];
    });
    for (const { record, request } of found.flat().sort((a, b) => a.record.submitTime - b.record.submitTime)) {
      await this.add(record, request);
    }
    this.farm.agents.on("changed", () => this.startBuilds());
    this.startBuilds();
  }

  async submit(team: string, submitted: SubmitBuildRequest): Promise<BuildRecord> {
    const { records, policy, cache } = this.farm;
    const request = checkRequest(
      submitted.wholeOf ? await readWholeRequest(this.farm, team, submitted.wholeOf) : submitted,
      policy,
    );
    const id = buildIdOf(team, request.requestId);
    const known = await records.get(id);
    if (known) return known;
    this.checkRoom(team);
    for (const digest of request.damaged) await cache.discardIfDamaged([team], { path: "", blob: { digest, size: 0 } });
    await checkSnapshot(this.farm, team, request);
    const whole = await storeWholeRequest(this.farm, team, request);
    return this.oneAtATime(async () => (await records.get(id)) ?? this.enqueue(id, team, request, whole));
  }

  /** Undefined if it has finished. */
  async cancel(id: string): Promise<BuildRecord | undefined> {
    const build = await this.oneAtATime(() => this.active.get(id));
    await build?.cancel();
    return build?.record;
  }

  close(): void {
    this.closed = true;
    for (const build of this.builds) build.abandon();
  }

  private checkRoom(team: string): void {
    const most = this.farm.policy.limits.queuedBuilds;
    if (this.builds.filter((build) => build.record.team === team && !build.started).length >= most) {
      throw new LimitError(`Team ${team} has ${most} builds in the queue, which is the limit. Wait, or cancel some`);
    }
  }

  private async enqueue(id: string, team: string, request: CheckedRequest, wholeRequest?: Blob): Promise<BuildRecord> {
    const { records } = this.farm;
    this.checkRoom(team);
    const { options, folders, snapshot, image, architecture } = request;
    const record: BuildRecord = {
      id,
      team,
      state: "queued",
      options,
      folders,
      snapshot,
      image,
      architecture,
      submitTime: Date.now(),
      outcomes: {},
      wholeRequest,
      traceId: traceIdOf(request.traceparent) ?? "",
    };
    try {
      await records.putRequest(id, request);
      await records.put(record);
      const build = await this.add(record, request);
      this.startBuilds();
      return build.record;
    } catch (error) {
      // The build may be stored and not running. The next leader finds it.
      this.farm.resign(error);
      throw error;
    }
  }

  private async add(record: BuildRecord, request: CheckedRequest): Promise<FarmBuild> {
    const build = await FarmBuild.open(this.farm, record, request);
    if (this.closed) build.abandon();
    this.active.set(record.id, build);
    build.finished.then(() => {
      this.active.delete(record.id);
      this.startBuilds();
      this.onFinished(build.record);
    }, this.farm.resign);
    return build;
  }

  /** The team with the fewest running builds for its weight goes first. A build with no agent stays in the queue. */
  private startBuilds(): void {
    if (this.closed) return;
    for (const build of this.builds) if (build.record.state !== "queued" || build.record.cancelRequested) build.start();
    const ready = this.builds.filter((build) => !build.started && build.checkReady());
    for (;;) {
      const running = this.builds.filter((build) => build.started);
      if (running.length >= this.farm.policy.runningBuilds) return;
      const share = ({ record, weight }: FarmBuild) =>
        running.filter((other) => other.record.team === record.team).length / weight;
      const [next] = ready.filter((build) => !build.started).sort((a, b) => share(a) - share(b));
      if (!next) return;
      next.start();
    }
  }
}
