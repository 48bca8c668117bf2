import { randomUUID } from "node:crypto";
import { type ClientPlan, describePlan, nostampTaints } from "../../agent/planner/client-plan.ts";
import { lockBuildFolder } from "../../engine/build/build-lock.ts";
import { createPlanner } from "../../engine/build/create-planner.ts";
import type { PlannedBuild } from "../../engine/build/planned-build.ts";
import type { BuildEvent } from "../../engine/contracts.ts";
import { startAutomaticServer } from "../../engine/equivalence/automatic-server.ts";
import { UserError } from "../../engine/errors.ts";
import type { TaskIndex } from "../../engine/schedule/contracts.ts";
import { during } from "../../telemetry/tracing.ts";
import { handoverFolder } from "./build-folders.ts";
import { Delivery } from "./delivery.ts";
import { type FarmCommand, LOSING_RESULTS, plural } from "./farm-command.ts";
import { OutputListing } from "./output-listing.ts";
import { HeldResults } from "./workplace/held-results.ts";
import { didWork, Workplace } from "./workplace/workplace.ts";

/** One is the rule. Another follows a lost result, or a unihash that changes tasks beside those that were asked for. */
const MOST_ROUNDS = 6;

/** A build whose tasks run on the farm, and that leaves the build directory as a local build would. */
class WorkplaceBuild {
  private damaged: string[] = [];
  private losses = 0;
  private plan: ClientPlan | undefined;
  private readonly held: HeldResults;

  constructor(
    private readonly command: FarmCommand,
    private readonly workplace: Workplace,
    private readonly build: PlannedBuild,
    private readonly taintSeed: string,
  ) {
    this.held = new HeldResults(command.folders);
  }

  /** True once only the client's own tasks are left. */
  async gather(): Promise<boolean> {
    const { workplace, command } = this;
    const restoresOnly = command.run.request.setscene === "only";
    for (let round = 0; round < MOST_ROUNDS; round++) {
      const { targets, restorable } = await workplace.survey();
      if (command.run.interruption.finishing.aborted) return false;
      if (targets.size > 0 && !(restoresOnly && round > 0 && this.damaged.length === 0)) {
        if (!(await this.askFarm(targets))) return false;
        continue;
      }
      if (round === 0) command.note("This build directory needs nothing from the farm.");
      const { failed, missed } = await workplace.restore(restorable);
      if (failed || missed.length === 0) return !failed;
    }
    throw new UserError(`After ${MOST_ROUNDS} builds on the farm, this build directory still lacks results.`);
  }

  private async askFarm(targets: ReadonlySet<TaskIndex>): Promise<boolean> {
    const { command, workplace, build } = this;
    this.plan ??= await describePlan(command.run.configuration, build, this.taintSeed);
    const directory = this.held.offer(workplace.due);
    const asked = {
      targets: workplace.placesOf(targets),
      handoverFolder: handoverFolder(command.run.configuration, command.folders),
      // What a kept directory holds already is not among the outputs either.
      partial: workplace.isPartial(targets) || directory.held.length > 0,
      directory,
    };
    const submitted = await command.submit(build, { ...this.plan, workplace: asked }, this.damaged);
    const result = await command.follow(submitted, build);
    // A build that has stopped at its plan has touched no directory.
    if (result && !command.hasStartedTasks) this.held.settle([], []);
    if (!result || result.tasks.length === 0) return false;
    const wanted = await workplace.takeReports(targets, result.tasks);
    if (command.signal.aborted || (result.exitCode !== 0 && !result.tasks.some(didWork))) return false;
    const { failed, damaged, deployed } = await during(command.run.span.child("download"), async () => {
      const listing = await OutputListing.of(command.farm, submitted.id, command.signal);
      return new Delivery(command, workplace, listing).perform(wanted);
    });
    this.damaged = damaged;
    if (!failed && damaged.length === 0) this.held.settle(workplace.usedBy(result.tasks), deployed);
    if (failed || result.exitCode !== 0) return false;
    if (damaged.length > 0 && this.losses++ > 0) throw new UserError(LOSING_RESULTS);
    if (damaged.length > 0)
      command.note(`The farm's store has lost ${plural(damaged.length, "result")}. Building again.`);
    return true;
  }
}

/** The farm gives its own count of artifacts, and says when tasks begin. */
const isFarmsToSay = (event: BuildEvent) =>
  event.type === "log" && /^(Sstate summary|Executing Tasks$|No setscene tasks$)/.test(event.record.message);

export async function buildAsWorkplace(command: FarmCommand): Promise<number> {
  const { configuration, request, interruption, reporter } = command.run;
  const { finishing, stopping } = interruption;
  const unsaid: BuildEvent[] = [];
  const events = (event: BuildEvent) => {
    if (isFarmsToSay(event)) unsaid.push(event);
    else command.show(event);
    if (event.type === "exec-tty") {
      void import("../build/attach-terminal.ts").then(({ attachTerminal }) => attachTerminal(event, reporter));
    }
  };
  configuration.data.setVar("BB_CMDLINE", ["bitbake", ...process.argv.slice(3)]);
  await lockBuildFolder(configuration, stopping);
  const server = await startAutomaticServer(configuration);
  const taintSeed = randomUUID();
  const planner = createPlanner(configuration, {
    hashServer: server?.address,
    signal: stopping,
    // OpenEmbedded refuses root for the sake of its tasks, which a client leaves to the farm.
    skipsSanityCheck: process.getuid?.() === 0,
    taints: (graph) => nostampTaints(graph, taintSeed),
    restoresForced: true,
  });
  try {
    const plan = await planner.plan({ ...request, setscene: undefined }, events);
    const build = planner.current();
    await build.rest();
    const workplace = new Workplace(configuration, request, planner, build, plan, { events, finishing, stopping });
    const gathered = await new WorkplaceBuild(command, workplace, build, taintSeed).gather();
    if (!reporter.buildId) for (const event of unsaid) command.show(event);
    if (request.setscene !== "only" && (gathered || workplace.mayGoOn) && !finishing.aborted) {
      interruption.tasksMayFinish = () => reporter.status.running.size > 0;
      await workplace.runOwnTasks();
    }
    const result = await workplace.complete(gathered);
    events({ type: "finished", result });
    return result.exitCode;
  } finally {
    planner.close();
    await server?.close();
  }
}
