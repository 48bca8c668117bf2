import type { Owner } from "../store/snapshot/materialize.ts";
import type { KeepingLimits } from "./kept/kept-directories.ts";

/** The image name that stands for the system folders of the machine that the agent runs on. */
export const HOST_IMAGE = "host";

export interface SandboxSettings {
  readonly kind: "bubblewrap" | "docker";
  /** With Docker the default build image; with bubblewrap the name of the system that the agent runs in. */
  readonly image: string;
  /** Who runs tasks when the agent is root. Otherwise the agent's own user does. */
  readonly user: Owner;
  /** For all tasks together. */
  readonly memoryBytes: number;
  readonly cpus?: number;
  readonly maxProcesses: number;
  readonly dockerNetwork: string;
  /** Host paths to show beside the system folders, and paths among those to hide. */
  readonly expose: readonly string[];
  readonly hide: readonly string[];
}

export interface AgentSettings {
  readonly farm: string;
  readonly caFile?: string;
  readonly token: string;
  readonly name: string;
  readonly slots: number;
  readonly labels: Readonly<Record<string, string>>;
  readonly folder: string;
  /** With less than this free, it asks to be passed over. */
  readonly reserveBytes?: number;
  /** For the build directories that stay after their builds. */
  readonly keeping: KeepingLimits;
  readonly sandbox: SandboxSettings;
}
