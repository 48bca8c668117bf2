import { type Command, InvalidArgumentError } from "commander";
import { type Build, BuildServiceService } from "../../../proto/generated/bakehouse/v1/builds.ts";
import { formatDuration } from "../../terminal/quantities.ts";
import { printJson, printTable } from "../../terminal/table.ts";
import { describeBuild, stateName } from "../build-summary.ts";
import { type FarmClient, withFarm } from "../farm-client.ts";
import { addFarmOptions, type FarmOptions } from "../farm-options.ts";

const LARGEST_PAGE = 1_000;

function positive(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError("It must be a number above 0.");
  return Number(text);
}

async function latestBuilds(farm: FarmClient, limit: number): Promise<Build[]> {
  const builds: Build[] = [];
  let pageToken = "";
  do {
    const pageSize = Math.min(LARGEST_PAGE, limit - builds.length);
    const page = await farm.call(BuildServiceService.listBuilds, { pageSize, pageToken });
    builds.push(...page.builds);
    pageToken = page.nextPageToken;
  } while (pageToken && builds.length < limit);
  return builds;
}

function rowOf({ id, team, state, options, outcomes, submitTime, startTime, endTime }: Build): string[] {
  const since = (start?: Date, end = new Date()) => (start ? formatDuration(Number(end) - Number(start)) : "");
  const task = options?.task && !/^(do_)?build$/.test(options.task) ? [`-c ${options.task}`] : [];
  const counts = ["ran", "restored", "failed"].flatMap((name) => (outcomes[name] ? `${outcomes[name]} ${name}` : []));
  const targets = [...task, ...(options?.targets ?? []), options?.buildFile ?? ""].join(" ");
  return [
    id,
    team,
    stateName(state),
    `${since(submitTime)} ago`,
    since(startTime, endTime),
    counts.join(", "),
    targets,
  ];
}

export function defineCommand(command: Command): void {
  addFarmOptions(command)
    .option("-n, --limit <count>", "how many to list", positive, 20)
    .action(async (options: FarmOptions & { limit: number }) => {
      const builds = await withFarm(options, (farm) => latestBuilds(farm, options.limit));
      if (options.json) printJson({ builds: builds.map(describeBuild) });
      else printTable([["BUILD", "TEAM", "STATE", "SUBMITTED", "TIME", "TASKS", "TARGETS"], ...builds.map(rowOf)]);
    });
}
