import { join, resolve } from "node:path";
import type { Command } from "commander";
import { type CoordinatorSettings, defaultPolicy, type FarmPolicy } from "../../coordinator/settings.ts";
import { UserError } from "../../engine/errors.ts";
import { readNamedFile } from "../named-file.ts";
import { byteCount, commaList } from "../option-values.ts";
import { addSetting, secretNamed, wholeNumber } from "./service-options.ts";

/** What `coordinator` and `farm up` both take. */
export interface FarmSetupOptions {
  readonly dir?: string;
  readonly nats?: string;
  readonly natsReplicas?: number;
  readonly natsName?: string;
  readonly s3?: string;
  readonly s3PublicUrl?: string;
  readonly ca?: string;
  readonly images: string[];
  readonly traceUrl?: string;
  readonly lease: number;
  readonly taskTimeout: number;
  readonly plannerIdle: number;
  readonly maxSnapshotBytes: number;
  readonly maxSnapshotFiles: number;
  readonly maxLogBytes: number;
  readonly maxQueuedBuilds: number;
  readonly maxRunningBuilds: number;
  readonly keepBuilds: number;
}

export function addFarmSetupOptions(command: Command): void {
  const { limits, ...policy } = defaultPolicy;
  const add = <T>(flags: string, help: string, parse?: (text: string) => T, preset?: T) =>
    addSetting(command, flags, help, parse, preset);
  add("--nats <url>", "keep the state in NATS JetStream, not in files");
  add("--nats-replicas <count>", "copies of each stream in a NATS cluster", wholeNumber(1, 5));
  add("--nats-name <name>", "sets apart farms that share a NATS account");
  add("--s3 <url>", "keep blobs at http[s]://[KEY:SECRET@]HOST:PORT/BUCKET, not in files");
  add("--s3-public-url <url>", "the S3 endpoint as clients reach it, if not as the farm does");
  add("--ca <file>", "the authority that signed the certificates of NATS, S3 and other replicas");
  add("--images <names>", "the build images that builds may name, the default first", commaList, []);
  add("--trace-url <url>", "where a trace is shown, with {traceId} for its id");
  add(
    "--lease <seconds>",
    "how long an agent or the leader may be silent",
    wholeNumber(1, 3600),
    policy.leaseMilliseconds / 1000,
  );
  add("--task-timeout <seconds>", "how long a task may run; 0 for no limit", wholeNumber(0), policy.taskTimeoutSeconds);
  add(
    "--planner-idle <seconds>",
    "how long a planner waits for the next build",
    wholeNumber(0, 86_400),
    policy.plannerIdleSeconds,
  );
  add("--max-snapshot-bytes <size>", "the most that a build's layers may hold", byteCount, limits.snapshotBytes);
  add("--max-snapshot-files <count>", "the most files that they may have", wholeNumber(1), limits.snapshotFiles);
  add("--max-log-bytes <size>", "the most log that is kept of a build", byteCount, limits.logBytes);
  add(
    "--max-queued-builds <count>",
    "the most builds that a team may have waiting",
    wholeNumber(1),
    limits.queuedBuilds,
  );
  add("--max-running-builds <count>", "the most builds that run at once", wholeNumber(1), policy.runningBuilds);
  add("--keep-builds <count>", "how many finished builds are kept for each team", wholeNumber(1), policy.keptBuilds);
}

function policyOf(options: FarmSetupOptions): FarmPolicy {
  return {
    limits: {
      snapshotBytes: options.maxSnapshotBytes,
      snapshotFiles: options.maxSnapshotFiles,
      logBytes: options.maxLogBytes,
      queuedBuilds: options.maxQueuedBuilds,
    },
    runningBuilds: options.maxRunningBuilds,
    keptBuilds: options.keepBuilds,
    images: options.images,
    leaseMilliseconds: options.lease * 1000,
    taskTimeoutSeconds: options.taskTimeout,
    plannerIdleSeconds: options.plannerIdle,
    traceUrl: options.traceUrl ?? "",
  };
}

export function farmSetupOf(
  options: FarmSetupOptions,
): Pick<CoordinatorSettings, "state" | "store" | "policy" | "caFile"> {
  const folder = (name: string) => {
    if (!options.dir) throw new UserError("Give --dir for the farm's files, or both --nats and --s3.");
    return { folder: join(resolve(options.dir), name) };
  };
  const nats = options.nats || secretNamed("NATS");
  const url = options.s3 || secretNamed("S3");
  const caFile = options.ca || undefined;
  const ca = caFile ? readNamedFile(caFile, "--ca") : undefined;
  const keys = { accessKey: secretNamed("S3_ACCESS_KEY"), secretKey: secretNamed("S3_SECRET_KEY") };
  return {
    state: nats
      ? { nats, replicas: options.natsReplicas, name: options.natsName || undefined, caFile }
      : folder("state"),
    store: url ? { url, publicUrl: options.s3PublicUrl || undefined, ca, ...keys } : folder("store"),
    policy: policyOf(options),
    caFile,
  };
}
