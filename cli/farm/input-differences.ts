import { status } from "@grpc/grpc-js";
import type { Parsed } from "../../agent/planner/client-plan.ts";
import { recipeLabel } from "../../engine/plan/dot-files.ts";
import { describeRecipes, describeTasks } from "../../engine/why/record-signatures.ts";
import { type Cause, findRootCauses } from "../../engine/why/root-causes.ts";
import { decodeRecord, type SignatureRecord, taskLabel } from "../../engine/why/signature-record.ts";
import { textChange } from "../../engine/why/text-change.ts";
import { BuildServiceService } from "../../proto/generated/bakehouse/v1/builds.ts";
import { downloadBytes } from "../../store/transfer.ts";
import { type FarmClient, FarmError } from "./farm-client.ts";

const MOST_CAUSES = 10;
const WIDEST_VALUE = 200;
const CURE = "If the metadata reads a file or runs a program to get it, add that path to BAKEHOUSE_SNAPSHOT_PATHS.";

async function farmRecord(farm: FarmClient, buildId: string): Promise<SignatureRecord | undefined> {
  try {
    const { url, blob } = await farm.call(BuildServiceService.locateSignatures, { buildId, targets: [] });
    return blob && decodeRecord(await downloadBytes(url, blob, farm.transfer), `build ${buildId}`);
  } catch (error) {
    if (error instanceof FarmError && error.code === status.NOT_FOUND) return undefined;
    throw error;
  }
}

function shown(value: string | null, differing: readonly string[]): string {
  if (value === null) return "not set";
  const text = value.length > WIDEST_VALUE ? `…${differing.join(" … ").slice(0, WIDEST_VALUE)}…` : value;
  return JSON.stringify(text);
}

/** `before` is the farm's side. */
function describe(cause: Cause): string | undefined {
  const only = (here: string[], there: string[]) =>
    [here.length > 0 && `${here.join(", ")} only here`, there.length > 0 && `${there.join(", ")} only on the farm`]
      .filter(Boolean)
      .join(", and on ");
  switch (cause.kind) {
    case "value": {
      const { added, removed } = textChange(cause.before ?? "", cause.now ?? "");
      return `${cause.name} is ${shown(cause.now, added)} here, and ${shown(cause.before, removed)} on the farm`;
    }
    case "contents":
      return `${cause.name} contains "${cause.words}" only ${cause.contained ? "here" : "on the farm"}`;
    case "references":
      return `${cause.name} depends on ${only(cause.added, cause.removed)}`;
    case "dependencies":
      return `it depends on ${only(cause.added, cause.removed)}`;
    case "file":
      if (cause.before && cause.now) return `the file ${cause.path} has another content on the farm`;
      return `the file ${cause.path} is only ${cause.now ? "here" : "on the farm"}`;
    case "unstable":
      return "a variable differs each time that the recipe is parsed; `bakehouse build -S none` names it";
    case "new":
      return "the farm does not have this task";
    default:
      return undefined;
  }
}

/** For a build that has planned no task: names the variables and files that the farm saw otherwise, if there are any. */
export async function explainDifferences(
  farm: FarmClient,
  buildId: string,
  parsed: Parsed,
): Promise<string | undefined> {
  const record = await farmRecord(farm, buildId);
  if (!record) return undefined;
  const { catalog, graph, hashes } = parsed;
  const there = new Map(record.tasks.map((task) => [taskLabel(task), task.baseHash]));
  const changed = [...graph.tasks.values()].filter(
    ({ recipe, name, baseHash }) => (there.get(`${recipeLabel(recipe)}:${name}`) ?? baseHash) !== baseHash,
  );
  const here = { tasks: describeTasks(graph, hashes), recipes: await describeRecipes(catalog, changed) };
  const lines = findRootCauses(record, here).flatMap(({ cause, tasks: [task] }) => {
    const text = describe(cause);
    return text && task ? `  ${taskLabel(task)}: ${text}` : [];
  });
  if (lines.length === 0) return undefined;
  const more = lines.length > MOST_CAUSES ? [`  and ${lines.length - MOST_CAUSES} more`] : [];
  return ["No task has run, because these inputs differ:", ...lines.slice(0, MOST_CAUSES), ...more, CURE].join("\n");
}
