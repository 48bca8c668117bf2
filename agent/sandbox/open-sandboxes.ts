import { availableParallelism } from "node:os";
import { join } from "node:path";
import { cpuLimit } from "../memory/control-group.ts";
import type { SandboxSettings } from "../settings.ts";
import type { WorkFolder } from "../work-folder.ts";
import { Bubblewrap } from "./bubblewrap.ts";
import { Runtime } from "./runtime.ts";
import type { SandboxMaker } from "./sandbox.ts";

/** Fails with the cure if this machine cannot make sandboxes of the chosen kind. */
export async function openSandboxes(chosen: SandboxSettings, folder: WorkFolder): Promise<SandboxMaker> {
  const settings = { ...chosen, hide: [...chosen.hide, folder.top] };
  // Docker's containers are not under the agent's own quota.
  const cores = Math.min(Math.ceil(settings.cpus ?? Infinity), settings.kind === "bubblewrap" ? cpuLimit() : Infinity);
  const machineCores = settings.kind === "bubblewrap" ? cpuLimit() : availableParallelism();
  const runtime = new Runtime(join(folder.run, "runtime"), machineCores, Number.isFinite(cores) ? cores : undefined);
  const [uid = 0, gid = 0] = [process.getuid?.(), process.getgid?.()];
  const user = uid === 0 ? settings.user : { uid, gid };
  if (settings.kind === "bubblewrap") return Bubblewrap.open(settings, runtime, user);
  const { DockerSandboxes } = await import("./docker.ts");
  return DockerSandboxes.open(settings, runtime, user, folder.top);
}
