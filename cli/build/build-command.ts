import type { Command } from "commander";
import type { BuildRequest, EventSink } from "../../engine/contracts.ts";
import { describeError, isHandled } from "../../engine/errors.ts";
import { programPath } from "../../engine/installation.ts";
import type { LogSink } from "../../engine/log.ts";
import { forgetParses, showsStaleParse } from "../../engine/recipe/parse-mark.ts";
import { noShortcutsVariable } from "../../engine/shortcuts.ts";
import { noTracing, type Tracing, tracingWanted } from "../../telemetry/tracing.ts";
import { openReporter } from "../terminal/reporter.ts";
import { chooseAction } from "./choose-action.ts";
import type { CommandRun } from "./command-run.ts";
import { configure } from "./configure.ts";
import { openEventLog } from "./event-log.ts";
import { Interruption } from "./interruption.ts";
import { addBuildOptions, type BuildOptions, buildRequest, chosenFarm } from "./options.ts";
import { openReport } from "./report-file.ts";
import { answerServerOptions } from "./server-options.ts";

async function startCommandTracing(): Promise<Tracing> {
  if (!tracingWanted()) return noTracing;
  return (await import("../../telemetry/relayed-tracing.ts")).startRelayedTracing(programPath("trace-relay"));
}

async function perform(asked: BuildRequest, run: Omit<CommandRun, "request" | "configuration">): Promise<number> {
  const { configuration, request } = await configure(asked, run.options, run.reporter, run.log);
  try {
    const action = await chooseAction(run.options, request);
    const events: EventSink = (event) => {
      if (event.type === "log" && showsStaleParse(event.record)) forgetParses(configuration);
      run.events(event);
    };
    return await action({ ...run, events, request, configuration });
  } finally {
    configuration.close();
  }
}

async function runCommand(request: BuildRequest, options: BuildOptions): Promise<number> {
  const eventLog = options.writeLog === undefined ? undefined : openEventLog(options.writeLog);
  const report = options.report === undefined ? undefined : openReport(options.report);
  const { debug, debugDomains, verbose } = request.invocation;
  const onFarm = chosenFarm(options) !== undefined;
  const reporter = await openReporter({
    quiet: options.quiet,
    debug,
    debugDomains,
    verbose,
    onFarm,
    stdoutIsResult: options.detach,
  });
  const events: EventSink = (event) => {
    eventLog?.write(event);
    report?.write(event);
    reporter.events(event);
  };
  const log: LogSink = (record) => events({ type: "log", record });
  const tracing = await startCommandTracing();
  const attributes = { "bakehouse.targets": request.targets.join(" "), "bakehouse.cmd": request.task };
  const span = tracing.start("bakehouse build", process.env.TRACEPARENT, {
    attributes,
    startTime: performance.timeOrigin,
  });
  const interruption = new Interruption((text) => reporter.messages.print(text));
  const { finishing } = interruption;

  let exitCode = 1;
  try {
    exitCode = await perform(request, { options, reporter, events, log, interruption, tracing, span });
  } catch (error) {
    // Ctrl-C reaches the helper processes too, and their ends are no news.
    if (!isHandled(error) && !finishing.aborted) log({ level: "error", message: describeError(error) });
  }
  interruption.close();
  exitCode = await reporter.close(finishing.aborted ? exitCode || 1 : exitCode);
  if (finishing.aborted) reporter.messages.print("The build was interrupted, so it counts as failed.");
  report?.close(exitCode);
  eventLog?.close();
  span.end({ attributes: { "process.exit.code": exitCode }, error: exitCode === 0 ? undefined : "The build failed" });
  await tracing.close();
  return exitCode;
}

export function defineCommand(command: Command): void {
  addBuildOptions(command);
  command.action(async (targets: string[], options: BuildOptions) => {
    if (!options.shortcuts) process.env[noShortcutsVariable] = "1";
    const request = buildRequest(targets, options);
    if (options.version) console.log((await import("./version.ts")).versionLine(request.invocation));
    else process.exitCode = (await answerServerOptions(options)) ?? (await runCommand(request, options));
  });
}
