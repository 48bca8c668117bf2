import { mkdirSync, rmSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join, resolve } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { type Command, Option } from "commander";
import type { Coordinator } from "../../coordinator/coordinator.ts";
import { UserError } from "../../engine/errors.ts";
import { lockFolder } from "../../store/folder-lock.ts";
import { createLogger } from "../../telemetry/logger.ts";
import { addBackupCommands } from "./backup-commands.ts";
import { addFarmSetupOptions, type FarmSetupOptions, farmSetupOf } from "./coordinator-options.ts";
import { LocalAgents } from "./local-agents.ts";
import { secretIn, writePrivately } from "./private-files.ts";
import { wholeNumber } from "./service-options.ts";
import { exitAfter, startCoordinator, stopSignal } from "./start-coordinator.ts";

const POLL_MILLISECONDS = 25;
const CANCEL_MILLISECONDS = 10_000;

interface UpOptions extends FarmSetupOptions {
  readonly dir: string;
  readonly agents: number;
  readonly slots?: number;
  readonly sandbox: string;
  readonly image?: string;
  readonly memory?: string;
  readonly expose?: string;
}

function agentArguments(options: UpOptions, dir: string, address: string, number: number): string[] {
  const name = `agent-${number}`;
  const slots = options.slots ?? Math.ceil(availableParallelism() / options.agents);
  const { sandbox, image, memory, expose } = options;
  const flags = { farm: address, name, slots, dir: join(dir, name), sandbox, image, memory, expose, hide: dir };
  const given = Object.entries({ ...flags, "docker-network": "host" }).filter(([, value]) => value !== undefined);
  return given.map(([flag, value]) => `--${flag}=${value}`);
}

async function serve(coordinator: Coordinator, agents: LocalAgents, options: UpOptions, dir: string, token: string) {
  const { address, httpUrl } = coordinator;
  const numbers = Array.from({ length: options.agents }, (_, index) => index + 1);
  const ends = numbers.map((number) => agents.start(agentArguments(options, dir, address, number)));
  const stopped = stopSignal().then(() => "stopped");
  const failed = ends.map((end) => end.then(() => "failed"));
  while ((coordinator.leading?.load().agents ?? -1) < options.agents) {
    const news = await Promise.race([stopped, ...failed, delay(POLL_MILLISECONDS)]);
    if (news === "stopped") return undefined;
    if (news === "failed") throw new UserError("An agent could not start, so the farm has stopped.");
  }
  const file = join(dir, "env");
  writePrivately(file, `export BAKEHOUSE_FARM=${address}\nexport BAKEHOUSE_TOKEN=${token}\n`);
  process.stdout.write(`The farm is ready at ${address}, with its web page at ${httpUrl}/\n`);
  process.stdout.write(`To build on it, in another shell:  . ${file}\n`);
  return Promise.race([stopped.then(() => undefined), coordinator.failure]);
}

async function cancelBuilds(coordinator: Coordinator): Promise<void> {
  const builds = coordinator.leading?.queue.builds ?? [];
  const ended = Promise.allSettled(builds.map((build) => build.cancel().then(() => build.finished)));
  await Promise.race([ended, delay(CANCEL_MILLISECONDS)]);
}

async function up(options: UpOptions): Promise<void> {
  const dir = resolve(options.dir);
  try {
    mkdirSync(dir, { recursive: true });
  } catch (error) {
    throw new UserError(`Cannot use ${dir} for the farm: ${(error as Error).message}`);
  }
  const unlock = await lockFolder(dir);
  if (!unlock) throw new UserError(`A farm is already running in ${dir}.`);
  rmSync(join(dir, "env"), { force: true });

  const tokens = { admin: secretIn(dir, "admin-token"), agent: secretIn(dir, "agent-token") };
  const anyPort = { host: "127.0.0.1", port: 0 };
  const logger = createLogger("coordinator");
  logger.level = process.env.BAKEHOUSE_LOG_LEVEL || "warn";
  const coordinator = await startCoordinator(
    { ...farmSetupOf(options), listen: anyPort, httpListen: anyPort, tokens },
    logger,
    dir,
  );
  const agents = new LocalAgents(tokens.agent);
  let failure: Error | undefined;
  try {
    failure = await serve(coordinator, agents, options, dir, tokens.admin);
  } finally {
    rmSync(join(dir, "env"), { force: true });
    await cancelBuilds(coordinator);
    await agents.stop();
    await coordinator.close();
    await unlock();
  }
  exitAfter(failure);
}

export function defineCommand(command: Command): void {
  const sandbox = new Option("--sandbox <kind>", "what tasks run in").choices(["bubblewrap", "docker"]);
  const upCommand = command
    .command("up")
    .description("Run a coordinator and agents in the foreground, until Ctrl-C or SIGTERM")
    .requiredOption("--dir <folder>", "for the farm's files, and DIR/env once it is ready")
    .option("--agents <count>", "how many agents", wholeNumber(0, 256), 2)
    .option("--slots <count>", "tasks at once on each (default: its share of the cores)", wholeNumber(1, 4096))
    .addOption(sandbox.default("bubblewrap"))
    .option("--image <name>", "with Docker, the build image (default: this machine's system)")
    .option("--memory <size>", "what each agent's tasks may use in all")
    .option("--expose <folders>", "further folders of this machine that tasks see, with commas");
  addFarmSetupOptions(upCommand);
  upCommand.action(up);
  addBackupCommands(command);
}
