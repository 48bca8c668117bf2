import type { Command } from "commander";
import { BuildServiceService } from "../../../proto/generated/bakehouse/v1/builds.ts";
import { printableLine } from "../../terminal/printable.ts";
import { printJson } from "../../terminal/table.ts";
import { describeBuild } from "../build-summary.ts";
import { withFarm } from "../farm-client.ts";
import { addFarmOptions, type FarmOptions } from "../farm-options.ts";
import { followBuild } from "../follow-build.ts";
import { BUILD_ARGUMENT, findBuild } from "./find-build.ts";

export function defineCommand(command: Command): void {
  addFarmOptions(command)
    .argument("<build>", BUILD_ARGUMENT)
    .action((id: string, options: FarmOptions) =>
      withFarm(options, async (farm) => {
        const { id: buildId, endTime } = await findBuild(farm, id);
        await farm.call(BuildServiceService.cancelBuild, { buildId });
        await followBuild(farm, { buildId, noTaskOutput: true }, () => {});
        const build = describeBuild(await findBuild(farm, buildId));
        if (options.json) printJson(build);
        else console.log(printableLine(`Build ${buildId} ${endTime ? "had already ended" : "ended"}: ${build.state}.`));
      }),
    );
}
