import { setTimeout as sleep } from "node:timers/promises";
import { type Command, Option } from "commander";
import { AdminServiceService, type Agent } from "../../../proto/generated/bakehouse/v1/admin.ts";
import { printableLine } from "../../terminal/printable.ts";
import { printJson } from "../../terminal/table.ts";
import { type FarmClient, withFarm } from "../farm-client.ts";
import { addFarmOptions, type FarmOptions } from "../farm-options.ts";

interface DrainOptions extends FarmOptions {
  resume?: true;
  wait?: true;
}

const POLL_MS = 1_000;

/** Undefined if the agent has left meanwhile. */
async function drain(farm: FarmClient, name: string, options: DrainOptions): Promise<Agent | undefined> {
  let { agent } = await farm.call(AdminServiceService.drainAgent, { name, resume: options.resume ?? false });
  while (options.wait && agent?.connected && agent.builds > 0) {
    await sleep(POLL_MS);
    agent = (await farm.call(AdminServiceService.listAgents, {})).agents.find((each) => each.name === name);
  }
  return agent;
}

export function defineCommand(command: Command): void {
  addFarmOptions(command)
    .argument("<agent>", "its name, as `bakehouse agents` shows it")
    .option("--wait", "return when no build needs it any longer")
    .addOption(new Option("--resume", "give it work again").conflicts("wait"))
    .action(async (name: string, options: DrainOptions) => {
      const agent = await withFarm(options, (farm) => drain(farm, name, options));
      const drained = agent?.builds ? "finishes the recipes that it has begun, and gets no others" : "is drained";
      if (options.json) printJson({ agent: agent ?? null });
      else console.log(printableLine(`${name} ${options.resume ? "takes work again" : drained}.`));
    });
}
