import { UserError } from "../../../engine/errors.ts";
import { type Build, BuildServiceService } from "../../../proto/generated/bakehouse/v1/builds.ts";
import type { FarmClient } from "../farm-client.ts";

export const BUILD_ARGUMENT = "a build's id, or `latest`";

const PAGE_SIZE = 200;

/** The list also has the builds of the other teams that the token may read. */
async function latestOfTeam(farm: FarmClient): Promise<Build | undefined> {
  const { team } = await farm.call(BuildServiceService.getFarm, {});
  let pageToken = "";
  do {
    const page = await farm.call(BuildServiceService.listBuilds, { pageSize: PAGE_SIZE, pageToken });
    const own = page.builds.find((build) => build.team === team);
    if (own) return own;
    pageToken = page.nextPageToken;
  } while (pageToken);
  return undefined;
}

export async function findBuild(farm: FarmClient, id: string): Promise<Build> {
  const build =
    id === "latest" ? await latestOfTeam(farm) : (await farm.call(BuildServiceService.getBuild, { buildId: id })).build;
  if (!build) throw new UserError("The farm has no build of this team yet.");
  return build;
}

export interface Wanted {
  readonly recipe?: string;
  readonly task?: string;
}

/** Reads `RECIPE` or `RECIPE:TASK`. */
export function parseTask(text: string | undefined): Wanted {
  if (text === undefined) return {};
  const [recipe, task] = text.split(":");
  return { recipe, task: task && `do_${task.replace(/^do_|_setscene$/g, "")}` };
}
