import { focusOn } from "../../engine/build/focus.ts";
import type { PlannedBuild } from "../../engine/build/planned-build.ts";
import type { Configuration } from "../../engine/config/configuration.ts";
import type { BuildPlan } from "../../engine/drive/planner.ts";
import { type ClientPlan, differingRecipes, type Parsed, sortedIds } from "./client-plan.ts";
import { outsideValues } from "./outside-values.ts";
import { localTaskTest, refuseLocalTasks } from "./task-patterns.ts";

/** How the error begins. A client that reads it looks for the cause. */
export const INPUTS_DIFFER = "The farm does not see what the client sees";

const MOST_NAMED = 8;

function listOf(names: readonly string[]): string {
  const more = names.length > MOST_NAMED ? ` and ${names.length - MOST_NAMED} more` : "";
  return names.slice(0, MOST_NAMED).join(", ") + more;
}

async function findDifference(
  configuration: Configuration,
  parsed: Parsed,
  client: ClientPlan,
): Promise<string | undefined> {
  const recipes = differingRecipes(configuration, parsed, client);
  if (recipes.length > 0)
    return `${listOf(recipes)}. \`bakehouse why --against BUILD RECIPE\` names the variable or file`;
  const here = await outsideValues(configuration, parsed.catalog, parsed.graph);
  const variables = Object.keys(client.outsideValues).filter((name) => here[name] !== client.outsideValues[name]);
  if (variables.length === 0) return undefined;
  return (
    `${listOf(variables)}, whose Python reads a file or runs a program. Add that path to BAKEHOUSE_SNAPSHOT_PATHS, ` +
    "or the variable to BAKEHOUSE_HOST_VARS if the farm's own value is the right one"
  );
}

/** On the farm: the part of the plan that the client has asked for, or no task at all if its inputs differ. */
export async function followClient(
  build: PlannedBuild,
  outline: BuildPlan,
  client: ClientPlan,
  isDry: boolean,
): Promise<BuildPlan> {
  const { graph, configuration } = build;
  const difference = await findDifference(configuration, build, client);
  if (difference) {
    configuration.session.log({
      level: "error",
      message: `${INPUTS_DIFFER}, in ${difference}`,
    });
    return { ...outline, tasks: [], hasErrors: true };
  }
  if (!client.workplace) {
    const local = isDry ? [] : [...graph.tasks.values()].filter(localTaskTest(configuration.data));
    refuseLocalTasks(local, "BAKEHOUSE_LOCAL_TASKS names it");
    return outline;
  }
  const ids = sortedIds(graph);
  const wanted = new Set(client.workplace.targets.map((place) => ids[place]));
  const targets = outline.tasks.flatMap(({ id }, index) => (wanted.has(id) ? index : []));
  return { ...outline, tasks: focusOn(outline.tasks, new Set(targets)) };
}
