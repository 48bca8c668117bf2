import { randomUUID } from "node:crypto";
import { toRequestMessages } from "../../coordinator/api/request-messages.ts";
import { passedThrough } from "../../engine/config/environment.ts";
import { UserError } from "../../engine/errors.ts";
import { parsingEnvironment } from "../../engine/recipe/parse-mark.ts";
import { type BuildFolders, SubmitBuildRequest } from "../../proto/generated/bakehouse/v1/builds.ts";
import type { CommandRun } from "../build/command-run.ts";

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

/** All of a request but its snapshot and what the client holds. */
export function submissionOf(run: CommandRun, folders: BuildFolders): () => SubmitBuildRequest {
  const { request, options, configuration, span } = run;
  if (/^(do_)?(py)?devshell$|^(do_)?menuconfig$/.test(request.task ?? "")) {
    throw new UserError(`-c ${request.task} needs your terminal, so it cannot run on a farm. Add --local.`);
  }
  const invocation = {
    ...request.invocation,
    environment: { ...farmEnvironment(request.invocation.environment), ...parsingEnvironment(configuration) },
    // The client may have told it from a BitBake checkout, which the farm does not get.
    dialect: configuration.session.dialect.name,
  };
  const fields = {
    ...toRequestMessages({ ...request, invocation }),
    folders,
    image: options.image,
    labels: labelsOf(options.label),
    taskTimeoutSeconds: secondsOf(options.taskTimeout),
    traceparent: span.traceparent,
  };
  return () => SubmitBuildRequest.create({ ...fields, requestId: randomUUID() });
}
