import { join, resolve } from "node:path";
import type { Command } from "commander";
import { type CoordinatorSettings, defaultPolicy, type FarmPolicy } from "../../coordinator/settings.ts";
import { UserError } from "../../engine/errors.ts";
import { readNamedFile } from "../named-file.ts";
import { byteCount, commaList } from "../option-values.ts";
import { secretIn } from "./private-files.ts";
import { addSetting, isSwitchedOn, secretNamed, wholeNumber } from "./service-options.ts";
import { forOperator } from "./start-coordinator.ts";

/** Where the state is. */
export interface StateOptions {
  readonly dir?: string;
  readonly nats?: string;
  readonly natsReplicas?: number;
  readonly natsName?: string;
  readonly ca?: string;
}

/** What `coordinator` and `farm up` both take. */
export interface FarmSetupOptions extends StateOptions {
  readonly s3?: string;
  readonly s3PublicUrl?: string;
  readonly newState?: boolean;
  readonly forgetCredentials?: boolean;
  readonly maxJournalBytes?: number;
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

export function addStateOptions(command: Command): void {
  addSetting(command, "--nats <url>", "keep the state in NATS JetStream, not in files");
  addSetting(command, "--nats-replicas <count>", "copies of each stream in a NATS cluster", wholeNumber(1, 5));
  addSetting(command, "--nats-name <name>", "sets apart farms that share a NATS account");
  addSetting(command, "--ca <file>", "the authority that signed the certificates of NATS, S3 and other replicas");
}

export function addFarmSetupOptions(command: Command): void {
  const { limits, ...policy } = defaultPolicy;
  const add = <T>(flags: string, help: string, parse?: (text: string) => T, preset?: T) =>
    addSetting(command, flags, help, parse, preset);
  addStateOptions(command);
  command.option("--new-state", "accept an empty state beside a store that holds blobs (env: BAKEHOUSE_NEW_STATE=1)");
  command.option(
    "--forget-credentials",
    "remove the fetch credentials that no key opens (env: BAKEHOUSE_FORGET_CREDENTIALS=1)",
  );
  add("--s3 <url>", "keep blobs at http[s]://[KEY:SECRET@]HOST:PORT/BUCKET, not in files");
  add("--s3-public-url <url>", "the S3 endpoint as clients reach it, if not as the farm does");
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
  add("--max-journal-bytes <size>", "the most that is kept of all builds (default: by the room in NATS)", byteCount);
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

function folderOf({ dir }: StateOptions, name: string): { folder: string } {
  if (!dir) throw new UserError("Give --dir for the farm's files, or both --nats and --s3.");
  return { folder: join(resolve(dir), name) };
}

export function stateOf(options: StateOptions): CoordinatorSettings["state"] {
  const nats = options.nats || secretNamed("NATS");
  if (!nats) return folderOf(options, "state");
  return { nats, replicas: options.natsReplicas, name: options.natsName || undefined, caFile: options.ca || undefined };
}

/** Only a farm with files can make its own key, since it has no other replica. */
function credentialKeys(dir: string | undefined): string[] {
  try {
    const text = secretNamed("CREDENTIALS_KEY") ?? (dir && secretIn(resolve(dir), "credentials-key"));
    return text?.split(/[\s,]+/).filter(Boolean) ?? [];
  } catch (error) {
    return forOperator(error);
  }
}

export function farmSetupOf(options: FarmSetupOptions): Omit<CoordinatorSettings, "listen" | "httpListen" | "tokens"> {
  const url = options.s3 || secretNamed("S3");
  const caFile = options.ca || undefined;
  const ca = caFile ? readNamedFile(caFile, "--ca") : undefined;
  const keys = { accessKey: secretNamed("S3_ACCESS_KEY"), secretKey: secretNamed("S3_SECRET_KEY") };
  const state = stateOf(options);
  const store = url ? { url, publicUrl: options.s3PublicUrl || undefined, ca, ...keys } : folderOf(options, "store");
  return {
    state,
    store,
    policy: policyOf(options),
    caFile,
    credentialKeys: credentialKeys("folder" in state || "folder" in store ? options.dir : undefined),
    forgetCredentials: options.forgetCredentials || isSwitchedOn("FORGET_CREDENTIALS"),
    newState: options.newState || isSwitchedOn("NEW_STATE"),
    journalBytes: options.maxJournalBytes,
  };
}
