import { randomUUID } from "node:crypto";
import type { ClientPlan } from "../../agent/planner/client-plan.ts";
import { toRequestMessages } from "../../coordinator/api/request-messages.ts";
import { passedThrough } from "../../engine/config/environment.ts";
import { UserError } from "../../engine/errors.ts";
import { parsingEnvironment } from "../../engine/recipe/parse-mark.ts";
import { type BuildFolders, SubmitBuildRequest } from "../../proto/generated/bakehouse/v1/builds.ts";
import type { CommandRun } from "../build/command-run.ts";
import { handoverFolder, recordFolders } from "./build-folders.ts";

/** The farm gets only what the configuration sees, and never the client's own settings, with its token. */
function farmEnvironment(environment: Readonly<Record<string, string>>): Record<string, string> {
  const passed = Object.entries(passedThrough(environment));
  return Object.fromEntries(passed.filter(([name]) => !/^(BAKEHOUSE_|OTEL_|TRACEPARENT$)/.test(name)));
}

function labelsOf(pairs: readonly string[] = []): Record<string, string> {
  const entries = pairs.map((pair) => {
    const [, key, value] = /^([^=]+)=(.*)$/.exec(pair) ?? [];
    if (key === undefined) throw new UserError(`--label takes KEY=VALUE, not '${pair}'.`);
    return [key, value];
  });
  return Object.fromEntries(entries);
}

function secondsOf(text: string | undefined): number {
  if (text === undefined) return 0;
  if (/^[1-9]\d{0,8}$/.test(text)) return Number(text);
  throw new UserError(`--task-timeout takes a number of seconds, not '${text}'.`);
}

/** All of a request but its snapshot. */
export function submissionOf(run: CommandRun, folders: BuildFolders): (plan: ClientPlan) => SubmitBuildRequest {
  const { request, options, configuration, span } = run;
  const invocation = {
    ...request.invocation,
    environment: { ...farmEnvironment(request.invocation.environment), ...parsingEnvironment(configuration) },
    // The client may have told it from a BitBake checkout, which the farm does not get.
    dialect: configuration.session.dialect.name,
  };
  const fields = {
    ...toRequestMessages({ ...request, invocation }),
    image: options.image,
    labels: labelsOf(options.label),
    taskTimeoutSeconds: secondsOf(options.taskTimeout),
    traceparent: span.traceparent,
  };
  const returned = { paths: [handoverFolder(configuration, folders), ...recordFolders(configuration, folders)] };
  return ({ workplace, ...plan }) =>
    SubmitBuildRequest.create({
      ...fields,
      folders: workplace ? { ...folders, returned } : folders,
      clientPlan: { ...plan, workplace: workplace && { ...workplace, targets: [...workplace.targets] } },
      requestId: randomUUID(),
    });
}
