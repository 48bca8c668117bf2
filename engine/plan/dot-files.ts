import { writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Configuration } from "../config/configuration.ts";
import { UserError } from "../errors.ts";
import type { RecipeInfo } from "../recipe/recipe-info.ts";
import { sorted } from "../text/python-text.ts";
import { resolveTaskGraph } from "./resolve-task-graph.ts";
import type { RecipeSource } from "./signed-recipes.ts";
import type { GraphRequest, GraphTask, TaskGraph } from "./task-graph.ts";
import { formatVersion } from "./version-order.ts";

/** `PN`, with `mc:NAME:` in front outside the default configuration. */
export function recipeLabel({ mc, pn }: RecipeInfo): string {
  return mc ? `mc:${mc}:${pn}` : pn;
}

function formatDot({ tasks }: TaskGraph): string {
  const names = new Map<GraphTask, string>();
  const byName = new Map<string, GraphTask>();
  for (const task of tasks.values()) {
    const name = `${recipeLabel(task.recipe)}.${task.name}`;
    names.set(task, name);
    byName.set(name, task);
  }
  let text = "digraph depends {\n";
  for (const name of sorted(byName.keys())) {
    const { recipe, name: task, dependencies } = byName.get(name) as GraphTask;
    text += `"${name}" [label="${recipeLabel(recipe)} ${task}\\n${formatVersion(recipe)}\\n${recipe.id}"]\n`;
    for (const other of sorted(dependencies.map((each) => names.get(each) as string)))
      text += `"${name}" -> "${other}"\n`;
  }
  return `${text}}\n`;
}

/** `-g`. Returns the exit code. */
export async function writeGraphFiles(
  configuration: Configuration,
  catalog: RecipeSource,
  request: GraphRequest,
): Promise<number> {
  const keepGoing = request.keepGoing || configuration.session.dialect.graphKeepsGoing;
  const graph = await resolveTaskGraph(configuration, catalog, { ...request, keepGoing, allowIncomplete: true });
  saveGraphFiles(configuration, graph);
  return graph.hasErrors ? 1 : 0;
}

export function saveGraphFiles(configuration: Configuration, graph: TaskGraph): void {
  const save = (name: string, what: string, text: string) => {
    const path = join(configuration.data.get("TOPDIR") ?? configuration.invocation.cwd, name);
    try {
      writeFileSync(path, text);
    } catch (error) {
      throw new UserError(`Cannot write ${path}: ${(error as Error).message}`);
    }
    configuration.session.log({ level: "note", message: `${what} saved to '${name}'` });
  };
  const names = sorted(new Set([...graph.recipes.values()].map(recipeLabel)));
  if (names.length > 0) save("pn-buildlist", "PN build list", `${names.join("\n")}\n`);
  save("task-depends.dot", "Task dependencies", formatDot(graph));
}
