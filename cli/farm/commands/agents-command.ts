import type { Command } from "commander";
import { AdminServiceService, type Agent } from "../../../proto/generated/bakehouse/v1/admin.ts";
import { formatBytes } from "../../terminal/quantities.ts";
import { printJson, printTable } from "../../terminal/table.ts";
import { withFarm } from "../farm-client.ts";
import { addFarmOptions, type FarmOptions } from "../farm-options.ts";

function stateOf({ connected, draining, builds, busySlots, shortOfDisk }: Agent): string {
  if (!connected) return "lost";
  if (draining) return builds > 0 ? "draining" : "drained";
  if (shortOfDisk) return "low-disk";
  return busySlots > 0 ? "busy" : "idle";
}

function rowOf(agent: Agent): string[] {
  const { name, busySlots, slots, builds, memoryBytes, architecture, sandbox } = agent;
  const labels = Object.entries(agent.labels).map((label) => label.join("="));
  const sizes = [`${busySlots}/${slots}`, String(builds), formatBytes(memoryBytes)];
  const free = agent.diskFreeBytes === undefined ? "-" : formatBytes(agent.diskFreeBytes);
  return [name, stateOf(agent), ...sizes, architecture, sandbox, labels.join(",") || "-", free];
}

export function defineCommand(command: Command): void {
  addFarmOptions(command).action(async (options: FarmOptions) => {
    const { agents } = await withFarm(options, (farm) => farm.call(AdminServiceService.listAgents, {}));
    const heading = ["AGENT", "STATE", "SLOTS", "BUILDS", "MEMORY", "ARCH", "SANDBOX", "LABELS", "FREE DISK"];
    if (options.json) printJson({ agents });
    else printTable([heading, ...agents.map(rowOf)]);
  });
}
