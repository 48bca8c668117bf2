import { join, relative, resolve } from "node:path";
import type { Command } from "commander";
import { UserError } from "../../../engine/errors.ts";
import { loadConfiguration } from "../../../engine/load-configuration.ts";
import {
  type Build,
  BuildServiceService,
  BuildState,
  SubmitBuildRequest,
} from "../../../proto/generated/bakehouse/v1/builds.ts";
import { isRelativePath } from "../../../store/relative-path.ts";
import { currentInvocation } from "../../build/invocation.ts";
import { formatBytes } from "../../terminal/quantities.ts";
import { openReporter, type Reporter } from "../../terminal/reporter.ts";
import { printJson } from "../../terminal/table.ts";
import { buildFolders } from "../build-folders.ts";
import { downloadOutputs } from "../download.ts";
import { type FarmClient, withFarm } from "../farm-client.ts";
import { addFarmOptions, type FarmOptions } from "../farm-options.ts";
import { followBuild } from "../follow-build.ts";
import { OutputListing } from "../output-listing.ts";
import { PlainFiles } from "../plain-files.ts";
import { BUILD_ARGUMENT, findBuild } from "./find-build.ts";

interface DownloadCommandOptions extends FarmOptions {
  output?: string;
  only?: string[];
}

interface Target {
  /** For each of the build's deploy folders, in their order. */
  readonly folders: readonly string[];
  readonly plainFiles?: PlainFiles;
}

/** With several multiconfigs, each deploy folder keeps its path below the build folder. */
function namedFolder(output: string, { folders }: Build): Target {
  const { deployDirs = [], topDir = "/" } = folders ?? {};
  const below = deployDirs.map((folder, index) => {
    const path = relative(topDir, folder);
    return deployDirs.length === 1 ? "" : isRelativePath(path) ? path : String(index);
  });
  return { folders: below.map((path) => join(resolve(output), path)) };
}

function deployFolderHere({ messages }: Reporter): Target {
  try {
    const configuration = loadConfiguration(currentInvocation(), { log: (record) => messages.write(record) });
    try {
      const folders = buildFolders(configuration);
      return { folders: folders.deployDirs, plainFiles: new PlainFiles(folders) };
    } finally {
      configuration.close();
    }
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    throw new UserError(`${error.message}\nRun this in a build directory, or name a folder with --output.`);
  }
}

/** A build that holds only what its client lacked is done again as a whole, mostly from the cache. */
async function wholeOf(farm: FarmClient, partial: Build, { messages, events }: Reporter): Promise<string> {
  if (!partial.partial || partial.state !== BuildState.BUILD_STATE_SUCCEEDED) return partial.id;
  const { build } = await farm.call(
    BuildServiceService.submitBuild,
    SubmitBuildRequest.create({ wholeOf: partial.id }),
  );
  const buildId = build?.id ?? "";
  messages.write({
    level: "note",
    message: `Build ${partial.id} holds only what its client lacked. Build ${buildId} has it all.`,
  });
  const result = await followBuild(
    farm,
    { buildId, noTaskOutput: true },
    (event) => event.type === "log" && events(event),
  );
  if (result?.exitCode !== 0) throw new UserError(`Build ${buildId} has failed.`);
  return buildId;
}

async function download(farm: FarmClient, id: string, options: DownloadCommandOptions, reporter: Reporter) {
  const build = await findBuild(farm, id);
  if (!build.endTime) throw new UserError(`Build ${build.id} has not finished. \`bakehouse watch ${build.id}\` waits.`);
  const { folders, plainFiles } = options.output ? namedFolder(options.output, build) : deployFolderHere(reporter);
  const destination = (folder: string) => folders[build.folders?.deployDirs.indexOf(folder) ?? -1];
  const listing = await OutputListing.of(farm, await wholeOf(farm, build, reporter));
  const got = await downloadOutputs(listing, { destination, only: options.only, plainFiles, events: reporter.events });
  if (got.damaged.length > 0) {
    throw new UserError(`The farm no longer has ${got.damaged.length} of the build's files. Build it again.`);
  }
  if (options.json) return printJson({ id: build.id, files: got.paths, downloaded: got.count, bytes: got.bytes });
  const present = got.paths.length - got.count;
  const into = `${formatBytes(got.bytes)}, into ${folders.join(", ")}`;
  reporter.messages.print(`Downloaded ${got.count} files, ${into}${present ? `; ${present} were there already` : ""}.`);
}

const each = (value: string, earlier: string[] = []) => [...earlier, value];

export function defineCommand(command: Command): void {
  addFarmOptions(command)
    .argument("<build>", BUILD_ARGUMENT)
    .option("-o, --output <folder>", "where to put the files (default: this build directory's DEPLOY_DIR)")
    .option("--only <pattern>", "take only these files or folders under DEPLOY_DIR; may be repeated", each)
    .action(async (id: string, options: DownloadCommandOptions) => {
      const reporter = await openReporter({ stdoutIsResult: options.json });
      await withFarm(options, (farm) => download(farm, id, options, reporter)).finally(() => reporter.close());
    });
}
