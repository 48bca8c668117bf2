import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { UserError } from "../../engine/errors.ts";
import type { Owner } from "../../store/snapshot/materialize.ts";
import { HOST_IMAGE, type SandboxSettings } from "../settings.ts";
import { CorePicker } from "./core-picker.ts";
import { HostSystem } from "./host-system.ts";
import { type Runtime, sandboxEnvironment, supervisorCommand } from "./runtime.ts";
import { ErrorTail, type Mount, type Sandbox, type SandboxMaker, type SandboxRequest } from "./sandbox.ts";
import { outermostFirst } from "./workspace-mounts.ts";

/**
 * `own`: the agent's user, in a user namespace. A root agent uses `privileged`, where the supervisor gives up root,
 * or, in a container that denies root the namespaces, `switched`, where bubblewrap itself runs as the tasks' user.
 */
type Mode = "own" | "privileged" | "switched";

/** Tools count the cores here. The rest of /sys stays out. */
const PROCESSORS = "/sys/devices/system/cpu";

const CURE =
  "It needs user namespaces. On a host, see the sysctls user.max_user_namespaces and " +
  "kernel.apparmor_restrict_unprivileged_userns. In a container, set the seccomp and AppArmor profiles to unconfined " +
  "and leave /proc unmasked (Docker: --security-opt systempaths=unconfined; Kubernetes: procMount: Unmasked). " +
  "Or use --sandbox docker.";

function endOf(child: ChildProcessWithoutNullStreams): Promise<string> {
  const errors = new ErrorTail();
  child.stderr.on("data", (chunk) => errors.add(chunk));
  child.stdin.on("error", () => {});
  return new Promise((resolve) => {
    child.on("error", (error) => resolve(error.message));
    child.on("close", (code, signal) => resolve(errors.text.trim() || (signal ?? `exit code ${code}`)));
  });
}

/** Sandboxes of Linux namespaces that show the agent's own system, read-only. */
export class Bubblewrap implements SandboxMaker {
  readonly owner: Owner | undefined;
  private readonly system: HostSystem;
  private readonly cores = new CorePicker();
  private mode: Mode = "own";

  private constructor(
    private readonly program: string,
    private readonly settings: SandboxSettings,
    private readonly runtime: Runtime,
    user: Owner,
  ) {
    this.owner = process.getuid?.() === 0 ? user : undefined;
    this.system = new HostSystem(settings, runtime, user);
  }

  static async open(settings: SandboxSettings, runtime: Runtime, user: Owner): Promise<Bubblewrap> {
    const program = (process.env.PATH ?? "")
      .split(delimiter)
      .map((folder) => join(folder, "bwrap"))
      .find(existsSync);
    if (!program) throw new UserError("bwrap is not installed. Install bubblewrap, or use --sandbox docker.");
    const maker = new Bubblewrap(program, settings, runtime, user);
    let problem = "";
    for (const mode of maker.owner ? (["privileged", "switched"] as const) : (["own"] as const)) {
      maker.mode = mode;
      const probe = maker.spawn([], ["true"]);
      probe.stdout.resume();
      problem = await endOf(probe);
      if (probe.exitCode === 0) return maker;
    }
    throw new UserError(`bubblewrap cannot make a sandbox here (${problem}). ${CURE}`);
  }

  async start({ image, mounts }: SandboxRequest): Promise<Sandbox> {
    const own = this.settings.image;
    if (image && image !== own)
      throw new UserError(`This agent runs tasks in ${own}, and cannot run the image ${image}`);
    const child = this.spawn(mounts, supervisorCommand(this.mode === "privileged" ? this.owner : undefined));
    const ended = endOf(child);
    return {
      imageId: own === HOST_IMAGE ? this.system.id : `${own} ${this.system.id}`,
      input: child.stdin,
      output: child.stdout,
      ended,
      async kill() {
        child.kill("SIGKILL");
        // The pipes close when the last process in the sandbox has gone, if they are read.
        child.stdout.resume();
        child.stdin.end();
        await ended;
      },
    };
  }

  private spawn(workspace: readonly Mount[], command: readonly string[]): ChildProcessWithoutNullStreams {
    const { cpus, maxProcesses } = this.settings;
    const cores = cpus ? this.cores.take(Math.ceil(cpus)) : [];
    const privileges =
      this.mode === "privileged"
        ? ["--cap-drop", "ALL", "--cap-add", "CAP_SETUID", "--cap-add", "CAP_SETGID"]
        : ["--unshare-user"];
    // Without --dir, the folders that lead to a mount point would be closed to the tasks' user.
    const mounts = outermostFirst([...this.system.around(workspace), this.runtime.mount]).flatMap((mount) => [
      ...["--dir", dirname(mount.target)],
      ...[mount.writable ? "--bind" : "--ro-bind", mount.source, mount.target],
    ]);
    const args = [
      ...["--die-with-parent", "--new-session", "--unshare-pid", "--unshare-ipc", "--unshare-cgroup-try"],
      ...["--unshare-uts", "--hostname", "localhost", ...privileges],
      ...this.system.links.flatMap(([path, target]) => ["--symlink", target, path]),
      ...mounts,
      ...["--proc", "/proc", "--dev", "/dev", "--perms", "1777", "--tmpfs", "/dev/shm", "--chdir", "/"],
      ...["--dir", dirname(PROCESSORS), "--ro-bind-try", PROCESSORS, PROCESSORS],
      ...["prlimit", `--nproc=${maxProcesses}`, "--core=0"],
      ...(cpus ? ["taskset", "--cpu-list", cores.join()] : []),
      ...command,
    ];
    // bubblewrap's own environment can be read inside, so it is not enough to clear the command's.
    const env = { ...sandboxEnvironment(), PATH: this.system.searchPath };
    const child = spawn(this.program, args, {
      env,
      cwd: "/",
      detached: true,
      ...(this.mode === "switched" && this.owner),
    });
    return child.on("close", () => this.cores.release(cores));
  }
}
