// BitBake keeps a server for each build directory, and has several interfaces to it. Bakehouse has neither.
import { UserError } from "../../engine/errors.ts";
import { type BuildOptions, chosenFarm } from "./options.ts";

const graphFile = "run `bakehouse build -g TARGET` and open task-depends.dot";
const otherInterfaces: Readonly<Record<string, string>> = {
  taskexp: graphFile,
  taskexp_ncurses: graphFile,
  teamcity: "off a terminal the output is plain lines, and --report FILE gives each task's outcome as JSON",
  toasterui: "the coordinator's web page shows builds, and `bakehouse builds` lists them",
};

function refuseInterface(ui = "knotty"): void {
  if (ui === "knotty" || ui === "ncurses") return;
  const equivalent = Object.hasOwn(otherInterfaces, ui) ? otherInterfaces[ui] : "leave out --ui";
  throw new UserError(`Bakehouse has no interface named '${ui}': ${equivalent}.`);
}

function refuseFarmOptions(options: BuildOptions): void {
  const { detach, label, taskTimeout, outputs } = options;
  const option =
    (detach && "--detach") || (label && "--label") || (taskTimeout && "--task-timeout") || (outputs && "--outputs");
  if (option) throw new UserError(`${option} needs a farm. Name one with --farm or BAKEHOUSE_FARM.`);
}

/** Refuses what has another name here. The result is the exit code, if an option is the whole command. */
export async function answerServerOptions(options: BuildOptions): Promise<number | undefined> {
  const farm = chosenFarm(options);
  if (options.serverOnly || options.bind) {
    const option = options.serverOnly ? "--server-only" : "--bind";
    throw new UserError(
      `Bakehouse has no server for ${option}. Start a farm with \`bakehouse farm up\` or \`bakehouse coordinator\`.`,
    );
  }
  if (options.observeOnly) {
    throw new UserError(
      "In place of --observe-only, list builds with `bakehouse builds`, then `bakehouse watch BUILD`.",
    );
  }
  if (options.killServer) {
    console.log("NOTE: Bakehouse leaves no server running. To end a build on a farm, use `bakehouse cancel BUILD`.");
    return 0;
  }
  if (options.statusOnly) {
    if (farm) return (await import("../farm/farm-status.ts")).showFarmStatus(options);
    console.log("NOTE: Bakehouse leaves no server running, and neither --farm nor BAKEHOUSE_FARM names a farm.");
    return 1;
  }
  refuseInterface(options.ui);
  if (!farm) refuseFarmOptions(options);
  if (options.outputs && options.detach)
    throw new UserError("--outputs does not go with --detach. Use `download --only`.");
  if (options.json && !options.detach)
    throw new UserError("--json goes with --detach. For results, use --report FILE.");
  if (options.idleTimeout) console.error("NOTE: --idle-timeout has no effect: Bakehouse leaves no server running.");
  if (!farm && options.image !== process.env.BAKEHOUSE_BUILD_IMAGE) {
    console.error("NOTE: --image has no effect without a farm.");
  }
  if (!farm && process.env.BBSERVER) console.error("NOTE: BBSERVER has no effect: BAKEHOUSE_FARM names a farm.");
  return undefined;
}
