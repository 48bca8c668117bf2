import { existsSync, statSync } from "node:fs";
import { hostname } from "node:os";
import { resolve } from "node:path";
import { type Command, InvalidArgumentError } from "commander";
import { Agent } from "../../agent/agent.ts";
import { type HealthSettings, serveHealth } from "../../agent/health-server.ts";
import { cpuLimit, memoryLimit } from "../../agent/memory/control-group.ts";
import { type AgentSettings, HOST_IMAGE, type SandboxSettings } from "../../agent/settings.ts";
import type { ListenAddress } from "../../coordinator/settings.ts";
import { UserError } from "../../engine/errors.ts";
import { createLogger } from "../../telemetry/logger.ts";
import { startTracing } from "../../telemetry/tracing.ts";
import { readNamedFile } from "../named-file.ts";
import { byteCount, commaList } from "../option-values.ts";
import { addSetting, listenAddress, secretNamed, wholeNumber } from "./service-options.ts";

/** A runner and its Python need about this much before any task. */
const LEAST_MEMORY_BYTES = 256 * 1024 ** 2;

interface AgentOptions extends Omit<SandboxSettings, "kind" | "memoryBytes"> {
  readonly farm?: string;
  readonly ca?: string;
  readonly name: string;
  readonly slots?: number;
  readonly dir?: string;
  readonly sandbox: SandboxSettings["kind"];
  readonly labels: Record<string, string>;
  readonly memory?: number;
  readonly minFreeDisk?: number;
  readonly keepWorkHours: number;
  readonly keepWorkSize?: number;
  readonly drainTimeout: number;
  readonly httpListen?: ListenAddress;
  readonly tlsCert?: string;
  readonly tlsKey?: string;
}

function refuse(advice: string): never {
  throw new InvalidArgumentError(advice);
}

const paths = (text: string) => commaList(text).map((path) => resolve(path));
const sandboxKind = (text: string) =>
  ["bubblewrap", "docker"].includes(text) ? text : refuse("Give bubblewrap or docker.");
const cpuCount = (text: string) => (Number(text) >= 0.01 ? Number(text) : refuse("Give a number such as 4 or 0.5."));

function labels(text: string): Record<string, string> {
  const pairs = commaList(text).map(
    (pair) => /^([^=]+)=(.*)$/.exec(pair)?.slice(1) ?? refuse("Write NAME=VALUE,NAME=VALUE."),
  );
  return Object.fromEntries(pairs);
}

function user(text: string): SandboxSettings["user"] {
  const [, uid, gid = uid] =
    /^([1-9]\d{0,8})(?::([1-9]\d{0,8}))?$/.exec(text) ?? refuse("Write UID:GID, and not root's.");
  return { uid: Number(uid), gid: Number(gid) };
}

function sandboxOf(options: AgentOptions): SandboxSettings {
  const { sandbox: kind, image, user, cpus, maxProcesses, dockerNetwork, expose, memory } = options;
  const missing = expose.find((path) => path === "/" || !existsSync(path) || !statSync(path).isDirectory());
  if (missing) throw new UserError(`--expose names ${missing}, which is not a folder below the top.`);
  if (memory && memory < LEAST_MEMORY_BYTES) throw new UserError("--memory must be at least 256M.");
  const secretFiles = [process.env.BAKEHOUSE_TOKEN_FILE, process.env.BAKEHOUSE_METRICS_TOKEN_FILE, options.tlsKey];
  const hide = [...options.hide, ...secretFiles.flatMap((file) => (file ? resolve(file) : []))];
  const memoryBytes = memory ?? memoryLimit();
  return { kind, image: image || HOST_IMAGE, user, cpus, maxProcesses, dockerNetwork, expose, hide, memoryBytes };
}

function settingsOf(options: AgentOptions): AgentSettings {
  const { farm, dir, name, labels, ca } = options;
  const token = secretNamed("TOKEN");
  if (!farm) throw new UserError("Name the coordinator with --farm HOST:PORT.");
  if (!dir) throw new UserError("Name a work folder with --dir.");
  if (!token || !/^[!-~]+$/.test(token)) {
    throw new UserError("Give a token of the agent role in BAKEHOUSE_TOKEN, or its file in BAKEHOUSE_TOKEN_FILE.");
  }
  if (ca) readNamedFile(ca, "--ca");
  const slots = options.slots ?? Math.ceil(options.cpus ?? cpuLimit());
  return {
    farm,
    caFile: ca || undefined,
    token,
    name,
    slots,
    labels,
    folder: resolve(dir),
    reserveBytes: options.minFreeDisk,
    keeping: { hours: options.keepWorkHours, bytes: options.keepWorkSize },
    sandbox: sandboxOf(options),
  };
}

function healthOf({ httpListen, tlsCert, tlsKey }: AgentOptions): HealthSettings | undefined {
  if (Boolean(tlsCert) !== Boolean(tlsKey)) throw new UserError("Give both --tls-cert and --tls-key.");
  const tls =
    tlsCert && tlsKey
      ? { cert: readNamedFile(tlsCert, "--tls-cert"), key: readNamedFile(tlsKey, "--tls-key") }
      : undefined;
  return httpListen && { ...httpListen, tls, metricsToken: secretNamed("METRICS_TOKEN") };
}

/** The first signal drains, and the next stops. So does the end of a parent that has opened a channel to us. */
function obeySignals(starting: Promise<Agent>, drainSeconds: number): void {
  const then = (act: (agent: Agent) => void) => void starting.then(act, () => {});
  const stop = () => then((agent) => agent.stop());
  let signals = 0;
  for (const signal of ["SIGTERM", "SIGINT", "SIGHUP"]) {
    process.on(signal, () => {
      if (++signals > 1) return stop();
      then((agent) => agent.drain());
      if (drainSeconds > 0) setTimeout(stop, drainSeconds * 1000).unref();
    });
  }
  process.on("disconnect", stop);
  process.channel?.unref();
  if (process.send && !process.connected) stop();
}

async function runAgent(options: AgentOptions): Promise<void> {
  const [settings, health] = [settingsOf(options), healthOf(options)];
  const log = createLogger("agent").child({ agent: settings.name });
  // One workspace's fault must not end the others.
  process.on("unhandledRejection", (error) => log.error({ err: error }, "unhandled rejection"));
  const tracing = await startTracing("bakehouse-agent", settings.name);
  const starting = Agent.start(settings, { log, tracing });
  obeySignals(starting, options.drainTimeout);
  const agent = await starting;
  let server: Awaited<ReturnType<typeof serveHealth>> | undefined;
  try {
    server = health && (await serveHealth(agent, health));
    const { kind, memoryBytes } = settings.sandbox;
    log.info({ sandbox: kind, slots: settings.slots, memoryBytes, http: server?.address() }, "Started");
    await agent.ended;
  } finally {
    agent.stop();
    await agent.ended.catch(() => {});
    server?.close().closeAllConnections();
    await tracing.close();
  }
  process.exit(0);
}

export function defineCommand(command: Command): void {
  const add = <T>(flags: string, help: string, parse?: (text: string) => T, preset?: T) =>
    addSetting(command, flags, help, parse, preset);
  add("--farm <host:port>", "the coordinator");
  add("--ca <file>", "the authority that signed the farm's and the store's certificates");
  add("--dir <folder>", "the work folder; with Docker, at the same path on the engine's machine");
  add("--name <name>", "this agent's name in the farm", String, hostname());
  add("--slots <count>", "tasks at once (default: the cores)", wholeNumber(1, 4096));
  add("--labels <pairs>", "NAME=VALUE,... for builds to choose agents by", labels, {});
  add("--sandbox <kind>", "bubblewrap or docker", sandboxKind, "bubblewrap");
  add("--image <name>", "with Docker the default build image, else the name of this system", String, HOST_IMAGE);
  add("--memory <size>", "for all tasks together (default: the container's or the machine's)", byteCount);
  add("--min-free-disk <size>", "with less, new work goes to other agents (default: 1G)", byteCount);
  add(
    "--keep-work-hours <hours>",
    "how long work folders stay after a build; 0 keeps none",
    wholeNumber(0, 10_000),
    24,
  );
  add("--keep-work-size <size>", "for all of those together (default: a quarter of the disk)", byteCount);
  add("--cpus <count>", "the cores that a sandbox may use (default: all)", cpuCount);
  add("--max-processes <count>", "processes and threads in a sandbox", wholeNumber(64), 4096);
  add("--user <uid:gid>", "who runs tasks when the agent is root", user, user("61000"));
  add("--docker-network <name>", "the network of the containers", String, "bridge");
  add("--expose <folders>", "more of this machine's folders for tasks to read, with commas", paths, []);
  add("--hide <paths>", "what tasks must not see of the system's folders, with commas", paths, []);
  add("--drain-timeout <seconds>", "how long to drain after SIGTERM; 0 for no limit", wholeNumber(0, 2_000_000), 0);
  add("--http-listen <host:port>", "for /healthz, /readyz and /metrics", listenAddress);
  add("--tls-cert <file>", "the certificate of that listener");
  add("--tls-key <file>", "its private key");
  command
    .addHelpText(
      "after",
      "\nThe agent's token is in BAKEHOUSE_TOKEN, and the one that /metrics asks for in BAKEHOUSE_METRICS_TOKEN." +
        "\nEach may be in the file that its variable with _FILE names.",
    )
    .action(runAgent);
}
