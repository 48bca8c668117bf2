import type { ServerResponse } from "node:http";
import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from "prom-client";

export type TransferDirection = "upload" | "download";

/** What the coordinator holds now. A replica that does not lead reports zeros, so that sums over replicas are right. */
export interface FarmLoad {
  readonly leader: boolean;
  readonly queuedBuilds: number;
  readonly runningBuilds: number;
  /** Tasks that could start if a slot were free. */
  readonly queuedTasks: number;
  readonly agents: number;
  readonly agentsShortOfDisk: number;
  readonly slots: number;
  readonly busySlots: number;
}

/** The Prometheus metrics of one process. */
abstract class Metrics {
  protected readonly registry = new Registry();
  private readonly bytes = this.counter("transfer_bytes_total", "Bytes moved to and from the store.", "direction");

  constructor() {
    collectDefaultMetrics({ register: this.registry });
  }

  countBytes(direction: TransferDirection, bytes: number): void {
    this.bytes.inc({ direction }, bytes);
  }

  /** Answers `GET /metrics`. */
  async serve(response: ServerResponse): Promise<void> {
    const text = await this.registry.metrics();
    response.writeHead(200, { "content-type": this.registry.contentType }).end(text);
  }

  protected counter(name: string, help: string, label: string): Counter {
    return new Counter({ name: `bakehouse_${name}`, help, labelNames: [label], registers: [this.registry] });
  }

  protected gauge(name: string, help: string, read: () => number): void {
    const gauge: Gauge = new Gauge({
      name: `bakehouse_${name}`,
      help,
      registers: [this.registry],
      collect: () => gauge.set(read()),
    });
  }
}

export class CoordinatorMetrics extends Metrics {
  private readonly builds = this.counter("builds_total", "Finished builds.", "state");
  private readonly tasks = this.counter("tasks_total", "Tasks of finished builds.", "outcome");
  private readonly lookups = this.counter("cache_lookups_total", "Artifacts that builds looked for.", "result");
  private readonly durations = new Histogram({
    name: "bakehouse_task_duration_seconds",
    help: "How long tasks ran.",
    buckets: [0.1, 1, 10, 60, 300, 1800, 7200],
    registers: [this.registry],
  });

  constructor(load: () => FarmLoad) {
    super();
    this.gauge("leader", "1 on the replica that runs the builds.", () => Number(load().leader));
    this.gauge("queued_builds", "Builds that have not started.", () => load().queuedBuilds);
    this.gauge("running_builds", "Builds that run now.", () => load().runningBuilds);
    this.gauge("queued_tasks", "Tasks that wait only for a slot.", () => load().queuedTasks);
    this.gauge("agents", "Connected agents.", () => load().agents);
    this.gauge("agents_short_of_disk", "Connected agents that are nearly full.", () => load().agentsShortOfDisk);
    this.gauge("slots", "Slots of the connected agents.", () => load().slots);
    this.gauge("busy_slots", "Slots that run a task.", () => load().busySlots);
  }

  /** `outcomes` is the number of the build's tasks with each outcome. */
  countBuild(state: "succeeded" | "failed" | "cancelled", outcomes: Readonly<Record<string, number>>): void {
    this.builds.inc({ state });
    for (const [outcome, count] of Object.entries(outcomes)) this.tasks.inc({ outcome }, count);
  }

  countLookups(hits: number, misses: number): void {
    this.lookups.inc({ result: "hit" }, hits);
    this.lookups.inc({ result: "miss" }, misses);
  }

  observeTask(seconds: number): void {
    this.durations.observe(seconds);
  }
}

export class AgentMetrics extends Metrics {
  constructor(
    load: () => { readonly slots: number; readonly busySlots: number },
    disk: () => { readonly freeBytes: number; readonly totalBytes: number } | undefined,
  ) {
    super();
    this.gauge("agent_slots", "Slots of this agent.", () => load().slots);
    this.gauge("agent_busy_slots", "Slots of this agent that run a task.", () => load().busySlots);
    this.gauge("agent_disk_free_bytes", "Free space for this agent's work folder.", () => disk()?.freeBytes ?? 0);
    this.gauge("agent_disk_bytes", "The size of that file system.", () => disk()?.totalBytes ?? 0);
  }
}
