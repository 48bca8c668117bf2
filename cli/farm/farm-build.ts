import type { Action } from "../build/command-run.ts";
import { chosenFarm } from "../build/options.ts";
import { withFarm } from "./farm-client.ts";
import { FarmCommand } from "./farm-command.ts";
import { buildThinly } from "./thin-build.ts";
import { buildAsWorkplace } from "./workplace-build.ts";

export const buildOnFarm: Action = (run) =>
  withFarm({ ...run.options, farm: chosenFarm(run.options) }, async (farm) => {
    const { options, request } = run;
    const command = await FarmCommand.open(farm, run);
    return options.detach || options.outputs || request.dryRun ? buildThinly(command) : buildAsWorkplace(command);
  });
