import type { Configuration } from "../../engine/config/configuration.ts";
import type { BuildRequest } from "../../engine/contracts.ts";
import { loadConfiguration } from "../../engine/load-configuration.ts";
import type { LogSink } from "../../engine/log.ts";
import { preloadParseCache } from "../../engine/recipe/cache-preload.ts";
import { farmFileName } from "../farm-file.ts";
import type { Reporter } from "../terminal/reporter.ts";
import { type BuildOptions, chosenFarm } from "./options.ts";

/** The engine sends only the debug records that are asked for, so the file's loggers become `-l` domains. */
async function applyLogConfig(file: string, request: BuildRequest, reporter: Reporter): Promise<BuildRequest> {
  const { readLogConfig, wantedDomains } = await import("../terminal/log-config.ts");
  const config = await readLogConfig(file);
  await reporter.messages.configure(config);
  const domains = wantedDomains(config);
  if (domains.length === 0) return request;
  const { invocation } = request;
  return { ...request, invocation: { ...invocation, debugDomains: [...(invocation.debugDomains ?? []), ...domains] } };
}

/** Reads the configuration, and applies what it says about the output and about missing targets. */
export async function configure(
  asked: BuildRequest,
  options: BuildOptions,
  reporter: Reporter,
  log: LogSink,
): Promise<{ configuration: Configuration; request: BuildRequest }> {
  const history = options.environment;
  const meanwhile = history || chosenFarm(options) ? undefined : preloadParseCache(asked.invocation.cwd);
  let configuration = loadConfiguration(asked.invocation, { log, history, meanwhile });
  try {
    const logConfig = configuration.data.get("BB_LOGCONFIG") || process.env.BB_LOGCONFIG;
    const request = logConfig ? await applyLogConfig(logConfig, asked, reporter) : asked;
    if (request !== asked) {
      configuration.close();
      let repeating = true;
      configuration = loadConfiguration(request.invocation, { history, log: (record) => repeating || log(record) });
      repeating = false;
    }
    const d = configuration.data;
    const namedInMetadata = d.get("BAKEHOUSE_FARM");
    if (namedInMetadata && !options.local && !chosenFarm(options)) {
      log({ level: "warning", message: `BAKEHOUSE_FARM has no effect in the metadata. Set it in ${farmFileName}.` });
    }
    const consoleLog = d.get("BB_CONSOLELOG");
    if (consoleLog && !options.environment && !options.showVersions) reporter.messages.consoleLog.open(consoleLog);
    reporter.logTailLines = Number(d.get("BBINCLUDELOGS_LINES")) || reporter.logTailLines;
    const targets = request.targets.length > 0 || request.buildFile ? request.targets : d.words("BBTARGETS");
    return {
      configuration,
      request: { ...request, targets, task: request.task || d.get("BB_DEFAULT_TASK") || "build" },
    };
  } catch (error) {
    configuration.close();
    throw error;
  }
}
