// The engine's build request as the API's messages, and back.
import type { BuildRequest } from "../../engine/contracts.ts";
import { type BuildOptions, type Invocation, SetsceneMode } from "../../proto/generated/bakehouse/v1/builds.ts";

const setsceneModes = {
  none: SetsceneMode.SETSCENE_MODE_NONE,
  only: SetsceneMode.SETSCENE_MODE_ONLY,
  skip: SetsceneMode.SETSCENE_MODE_SKIP,
};

export function toRequestMessages({ invocation, ...request }: BuildRequest): {
  invocation: Invocation;
  options: BuildOptions;
} {
  return {
    invocation: {
      cwd: invocation.cwd,
      environment: invocation.environment,
      startTime: new Date(invocation.startTime),
      preFiles: [...(invocation.preFiles ?? [])],
      postFiles: [...(invocation.postFiles ?? [])],
      dialect: invocation.dialect,
      debug: invocation.debug ?? 0,
      debugDomains: [...(invocation.debugDomains ?? [])],
      verbose: invocation.verbose ?? false,
    },
    options: {
      targets: [...request.targets],
      task: request.task,
      buildFile: request.buildFile,
      force: request.force ?? false,
      invalidate: [...(request.invalidate ?? [])],
      keepGoing: request.keepGoing ?? false,
      dryRun: request.dryRun ?? false,
      ignoredDependencies: [...(request.ignoredDependencies ?? [])],
      runAll: [...(request.runAll ?? [])],
      runOnly: [...(request.runOnly ?? [])],
      setscene: request.setscene ? setsceneModes[request.setscene] : SetsceneMode.SETSCENE_MODE_UNSPECIFIED,
    },
  };
}

export function fromRequestMessages(invocation: Invocation, options: BuildOptions): BuildRequest {
  return {
    ...options,
    setscene: (["none", "only", "skip"] as const).find((mode) => setsceneModes[mode] === options.setscene),
    invocation: { ...invocation, startTime: invocation.startTime?.getTime() ?? Date.now() },
  };
}
