// Chooses the kept directories in which a build goes on, and opens them.
import { closureOf } from "../../engine/build/focus.ts";
import type { OutsideEvent } from "../../engine/drive/contracts.ts";
import type { BuildPlan, PlannedTask } from "../../engine/drive/planner.ts";
import type { ScheduleSetup, TaskIndex } from "../../engine/schedule/contracts.ts";
import { expectedDuration } from "../../engine/schedule/durations.ts";
import { SetsceneMode } from "../../proto/generated/bakehouse/v1/builds.ts";
import type { AgentSession } from "../agents/agent-session.ts";
import { type Workspace, WorkspaceLostError } from "../agents/workspace.ts";
import type { BuildContext } from "./build-context.ts";
import type { BuildSandboxes } from "./build-sandboxes.ts";
import { type Assessment, assess, isWork } from "./kept-results.ts";

/** Going on in a directory ties its recipes to one agent. That may cost this much more than it saves. */
const BEARABLE_MILLISECONDS = 10 * 60_000;

export interface Planned extends Pick<ScheduleSetup, "durations"> {
  readonly plan: BuildPlan;
  readonly platform: string;
}

export interface Offer extends Assessment {
  readonly session: Pick<AgentSession, "hello">;
}

export interface Resumed {
  readonly workspace: Workspace;
  /** For the scheduler. */
  readonly event: OutsideEvent;
}

const sum = (numbers: Iterable<number>) => [...numbers].reduce((total, each) => total + each, 0);

/** At most one for each agent: the one that spares most work, unless the farm's other slots would do better. */
export function chooseOffers<T extends Offer>(
  offers: readonly T[],
  tasks: readonly PlannedTask[],
  durations: Planned["durations"],
  farmSlots: number,
): T[] {
  const taskAt = (index: TaskIndex) => tasks[index] as PlannedTask;
  const timeOf = (index: TaskIndex) => expectedDuration({ tasks, durations, facts: [] }, index);
  const asked = closureOf(
    tasks,
    tasks.flatMap(({ isTarget }, index) => (isTarget ? index : [])),
  );
  const toDo = [...asked].filter((index) => !taskAt(index).noexec && !offers.some(({ valid }) => valid.has(index)));
  const inputsOf = (index: TaskIndex): TaskIndex[] =>
    taskAt(index).dependencies.flatMap((lower) =>
      taskAt(lower).noexec && taskAt(lower).recipeId === taskAt(index).recipeId ? inputsOf(lower) : lower,
    );
  const read = new Set(toDo.flatMap(inputsOf));

  const weighed = offers.map((offer) => {
    const work = [...offer.valid.keys()].filter((index) => isWork(taskAt(index)));
    const goingOn = new Set(work.filter((index) => read.has(index)).map((index) => taskAt(index).recipeId));
    const gain = sum(work.filter((index) => goingOn.has(taskAt(index).recipeId)).map((index) => timeOf(index) + 1));
    const tied = new Map([...offer.recipes].map((recipe) => [recipe, 0]));
    for (const index of toDo) {
      const { recipeId } = taskAt(index);
      if (tied.has(recipeId)) tied.set(recipeId, (tied.get(recipeId) ?? 0) + timeOf(index));
    }
    // One recipe is on one agent in any case.
    return { offer, gain, tied: sum(tied.values()) - Math.max(0, ...tied.values()) };
  });
  const spread = sum(weighed.map(({ tied }) => tied)) / farmSlots;
  const worthwhile = weighed.filter(
    ({ offer, gain, tied }) => gain > 0 && tied / offer.session.hello.slots - spread <= gain + BEARABLE_MILLISECONDS,
  );
  return [...new Map(worthwhile.sort((a, b) => a.gain - b.gain).map(({ offer }) => [offer.session, offer])).values()];
}

export async function resumeDirectories(
  { farm, request, tenant, ledger }: BuildContext,
  sandboxes: BuildSandboxes,
  agents: readonly AgentSession[],
  { plan, platform, durations }: Planned,
): Promise<Resumed[]> {
  const client = request.clientPlan?.workplace?.directory;
  const { setscene, dryRun } = request.options;
  const isPlain = setscene === SetsceneMode.SETSCENE_MODE_UNSPECIFIED && !dryRun;
  if (!client?.held.length || !isPlain || ledger.jobs.size > 0 || ledger.workspaces.size > 0) return [];
  const taskAt = (index: TaskIndex) => plan.tasks[index] as PlannedTask;
  const able = agents.filter((session) => session.connected && !session.draining);

  const offersOf = async (session: AgentSession) =>
    (await farm.agents.findKept(session, tenant.team, client)).flatMap(({ name, imageId, results }) => {
      const assessment = `${session.hello.architecture}/${imageId}` === platform && assess(plan.tasks, results);
      return assessment ? { ...assessment, session, name } : [];
    });
  const offers = (await Promise.all(able.filter(({ hello }) => hello.keepsWork).map(offersOf))).flat();
  if (offers.length === 0) return [];

  const open = async ({ session, name, valid, stale, recipes }: (typeof offers)[number]): Promise<Resumed[]> => {
    const idsOf = (tasks: PlannedTask[]) => tasks.map(({ id }) => id);
    const resumption = {
      directory: name,
      staleTasks: idsOf(stale.map(taskAt)),
      staleArtifacts: idsOf(stale.map(taskAt).filter(({ hasSetscene }) => hasSetscene)),
    };
    try {
      const workspace = await sandboxes.on(session, { setup: plan.runnerSetup, platform, resumption });
      for (const [index, { version, restored }] of valid) ledger.provenance.resume(taskAt(index), version, restored);
      ledger.say("note", `Agent ${session.name} goes on in the work folders of an earlier build`);
      const event = {
        type: "agent-resumed",
        agent: session.name,
        results: [...valid.keys()],
        recipes: [...recipes],
      } as const;
      return [{ workspace, event }];
    } catch (error) {
      if (!(error instanceof WorkspaceLostError)) throw error;
      ledger.say("note", `${error.message}. It starts with empty work folders`);
      return [];
    }
  };
  const chosen = chooseOffers(offers, plan.tasks, durations, sum(able.map(({ hello }) => hello.slots)));
  return (await Promise.all(chosen.map(open))).flat();
}
