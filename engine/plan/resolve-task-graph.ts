import type { Configuration } from "../config/configuration.ts";
import type { TaskId } from "../contracts.ts";
import { nameIn } from "../datastore/renamed-variables.ts";
import { HandledError, UserError } from "../errors.ts";
import type { RecipeInfo } from "../recipe/recipe-info.ts";
import { isolateRecipe } from "./build-file.ts";
import { Findings } from "./findings.ts";
import { nameList } from "./name-patterns.ts";
import { checkProviderClashes } from "./provider-clashes.ts";
import { Providers } from "./providers.ts";
import { Resolver } from "./resolver.ts";
import { type RecipeSource, SignedRecipes } from "./signed-recipes.ts";
import { resolveTargets, taskName } from "./targets.ts";
import type { GraphRequest, GraphTarget, GraphTask, TaskGraph } from "./task-graph.ts";
import { idOf, type TaskNode, TaskNodes } from "./task-nodes.ts";
import { type Selection, selectTasks } from "./task-selection.ts";

/**
 * The tasks that a request needs, with their base hashes. Only the recipes that matter are signed; if one then skips
 * itself, the graph is worked out again without it.
 */
export async function resolveTaskGraph(
  configuration: Configuration,
  catalog: RecipeSource,
  request: GraphRequest,
): Promise<TaskGraph> {
  const signed = new SignedRecipes(catalog);
  for (;;) {
    const attempt = new Attempt(configuration, signed.recipes, request);
    const outcome = attempt.run();
    if (!(await signed.sign(attempt.deciding(outcome)))) continue;
    attempt.findings.publish(configuration.session.log);
    if (outcome instanceof HandledError) throw outcome;
    return attempt.graph(outcome, signed);
  }
}

interface Resolved extends Selection {
  readonly nodes: TaskNodes;
  readonly targets: readonly GraphTarget[];
}

class Attempt {
  readonly findings = new Findings();
  private readonly resolvers = new Map<string, Resolver>();
  private readonly targets: readonly string[];
  private readonly isUniverse: boolean;

  constructor(
    private readonly configuration: Configuration,
    private readonly recipes: readonly RecipeInfo[],
    private readonly request: GraphRequest,
  ) {
    const { data, session, multiconfigs } = configuration;
    this.targets = request.targets.length > 0 ? request.targets : data.words("BBTARGETS");
    if (request.buildFile) {
      const recipe = isolateRecipe(request.buildFile, recipes);
      [this.recipes, this.targets] = [[recipe], [`mc:${recipe.mc}:${recipe.pn}`]];
    }
    if (this.targets.length === 0) throw new UserError("Nothing to do: name a target, or 'world' to build everything.");
    this.isUniverse = this.targets.includes("universe");
    for (const [mc, d] of multiconfigs) {
      const assumed = request.buildFile ? [] : [...d.words("ASSUME_PROVIDED"), ...(request.ignoredDependencies ?? [])];
      for (const name of mc === "" ? assumed.filter((each) => this.targets.includes(each)) : []) {
        this.findings.say("warning", `Explicit target "${name}" is in ASSUME_PROVIDED, ignoring`);
      }
      const options = {
        keepGoing: request.keepGoing ?? false,
        allowIncomplete: request.allowIncomplete ?? false,
        missingLevel: this.isUniverse ? ("warning" as const) : ("error" as const),
        isAssumed: nameList(session, assumed),
      };
      this.resolvers.set(
        mc,
        new Resolver(new Providers(configuration, mc, this.recipes, this.findings), options, this.findings),
      );
    }
  }

  run(): Resolved | HandledError {
    const { configuration, request, resolvers, findings } = this;
    const { data } = configuration;
    try {
      findings.fire(data, "bb.event:TreeDataPreparationStarted");
      findings.say("note", "Resolving any missing task queue dependencies");
      const task = taskName(request.task ?? (data.get("BB_DEFAULT_TASK") || "build"));
      const targets = resolveTargets(this.targets, task, resolvers, findings);
      findings.fire(data, "bb.event:TreeDataPreparationCompleted", targets.length);
      const nodes = new TaskNodes(resolvers, findings);
      const selection = selectTasks(nodes, targets, request, findings);
      if (selection.tasks.size === 0 && findings.hasErrors) findings.fatal("None of the targets can be built.");
      const level = this.isUniverse ? "verbnote" : "error";
      const allowed = data.words(nameIn(data.session.dialect, "BB_MULTI_PROVIDER_ALLOWED"));
      checkProviderClashes(selection.tasks, allowed, level, findings);
      return { ...selection, nodes, targets };
    } catch (error) {
      if (error instanceof HandledError) return error;
      throw error;
    }
  }

  /** The recipes whose skipping would change the outcome. */
  deciding(outcome: Resolved | HandledError): Iterable<RecipeInfo> {
    const resolvers = [...this.resolvers.values()];
    if (resolvers.some(({ usedWorld }) => usedWorld)) return this.recipes;
    if (outcome instanceof HandledError || this.findings.hasErrors)
      return resolvers.flatMap(({ offers }) => [...offers.keys()]);
    return new Set([...outcome.tasks.keys()].map(({ owner }) => owner.needs.recipe));
  }

  graph({ nodes, targets, tasks, targetTasks, invalidated }: Resolved, signed: SignedRecipes): TaskGraph {
    const made = new Map<TaskNode, GraphTask>();
    const [byId, recipes] = [new Map<TaskId, GraphTask>(), new Map<string, RecipeInfo>()];
    for (const [node, edges] of tasks) {
      const { owner, info } = node;
      const { recipe } = owner.needs;
      const signature = signed.signatures.get(recipe.id);
      const setscene = `${info.name}_setscene`;
      const hasSetscene = this.request.setscene !== "none" && owner.tasks.has(setscene);
      const task: GraphTask = {
        id: idOf(node),
        recipe,
        name: info.name,
        flags: info.flags,
        baseHash: signature?.baseHashes[info.name] ?? "",
        fileChecksums: signature?.fileChecksums[info.name] ?? "",
        dependencies: edges.map((edge) => made.get(edge) as GraphTask),
        hasSetscene,
        setsceneDependencies: hasSetscene
          ? nodes.namedBy(owner, setscene).map((named) => idOf(named).replace(/_setscene$/, ""))
          : [],
        noexec: info.flags.noexec !== undefined,
        nostamp: info.flags.nostamp !== undefined,
      };
      made.set(node, task);
      byId.set(task.id, task);
      recipes.set(recipe.id, recipe);
    }
    return {
      tasks: byId,
      recipes,
      available: [...this.resolvers.values()].flatMap(({ providers }) => providers.index.recipes),
      considered: [...this.resolvers.values()].flatMap(({ offers }) => [...offers.keys()]),
      targets,
      targetTasks: targetTasks.map(idOf),
      invalidated: invalidated.map(({ owner, info }) => ({ recipe: owner.needs.recipe, task: info.name })),
      providers: new Map([...this.resolvers].map(([mc, resolver]) => [mc, resolver.chosenProviders()])),
      hasErrors: this.findings.hasErrors,
    };
  }
}
