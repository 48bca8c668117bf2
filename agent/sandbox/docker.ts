import { availableParallelism } from "node:os";
import { type Duplex, Readable } from "node:stream";
import Docker from "dockerode";
import { UserError } from "../../engine/errors.ts";
import type { Owner } from "../../store/snapshot/materialize.ts";
import { HOST_IMAGE, type SandboxSettings } from "../settings.ts";
import { ensureHostImage, ensureImage, hasStatus, portableId, readImageFiles } from "./docker-images.ts";
import { splitFrames } from "./frames.ts";
import { HostSystem } from "./host-system.ts";
import { type Runtime, sandboxEnvironment, supervisorCommand } from "./runtime.ts";
import { ErrorTail, type Mount, type Sandbox, type SandboxMaker, type SandboxRequest } from "./sandbox.ts";
import { seccompProfile } from "./seccomp.ts";
import { outermostFirst } from "./workspace-mounts.ts";

/** Its value is the agent's work folder. */
const CONTAINER_LABEL = "dev.bakehouse.agent";
const STANDARD_OUTPUT = 1;

interface Image {
  /** What Docker calls it, and what the farm does. */
  readonly reference: string;
  readonly id: string;
  readonly environment: Readonly<Record<string, string>>;
  mountsWith(workspace: readonly Mount[]): Mount[];
}

/** The library's `demuxStream` ignores back-pressure and never ends its outputs. */
async function* standardOutput(stream: Duplex, errors: ErrorTail): AsyncIterable<Buffer> {
  for await (const frame of splitFrames(stream, (head) => head.readUInt32BE(4))) {
    if (frame[0] === STANDARD_OUTPUT) yield frame.subarray(8);
    else errors.add(frame.subarray(8));
  }
}

/** Sandboxes that are containers of the build's image. */
export class DockerSandboxes implements SandboxMaker {
  readonly owner: Owner | undefined;
  private readonly docker = new Docker();
  private readonly system: HostSystem;
  private readonly labels: Record<string, string>;
  /** By the engine's id. */
  private readonly images = new Map<string, Image>();
  private hostImage: Promise<string> | undefined;

  private constructor(
    private readonly settings: SandboxSettings,
    private readonly runtime: Runtime,
    private readonly user: Owner,
    workFolder: string,
  ) {
    this.owner = process.getuid?.() === 0 ? user : undefined;
    this.system = new HostSystem(settings, runtime, user);
    this.labels = { [CONTAINER_LABEL]: workFolder };
  }

  static async open(settings: SandboxSettings, runtime: Runtime, user: Owner, workFolder: string) {
    const maker = new DockerSandboxes(settings, runtime, user, workFolder);
    const filters = { label: [`${CONTAINER_LABEL}=${workFolder}`] };
    const left = await maker.docker.listContainers({ all: true, filters }).catch((error: Error) => {
      throw new UserError(
        `Cannot reach the Docker Engine (${error.message}). Start it, name it in DOCKER_HOST, ` +
          "give this user access to its socket, or use --sandbox bubblewrap.",
      );
    });
    await Promise.all(left.map(({ Id }) => remove(maker.docker.getContainer(Id))));
    await maker.image(settings.image);
    return maker;
  }

  async start(request: SandboxRequest): Promise<Sandbox> {
    const image = await this.image(request.image || this.settings.image);
    request.signal.throwIfAborted();
    const container = await this.docker.createContainer(this.describe(image, request.mounts));
    try {
      // With no `_body`, the library sends its options as one, and they may end up in the container's input.
      const options = { _query: { stream: true, stdin: true, stdout: true, stderr: true }, _body: {}, hijack: true };
      const stream = (await container.attach(options)) as Duplex;
      stream.on("error", () => {});
      await container.start().catch((error) => {
        stream.destroy();
        throw error;
      });
      const errors = new ErrorTail();
      const output = Readable.from(standardOutput(stream, errors), { objectMode: false }).on("error", () => {});
      return {
        imageId: image.id,
        input: stream,
        output,
        ended: new Promise((resolve) => output.on("close", () => resolve(errors.text.trim() || "its container ended"))),
        kill: () => remove(container).finally(() => stream.destroy()),
      };
    } catch (error) {
      await remove(container);
      throw error;
    }
  }

  private async image(name: string): Promise<Image> {
    if (name === HOST_IMAGE) {
      this.hostImage ??= ensureHostImage(this.docker, this.system).finally(() => {
        this.hostImage = undefined;
      });
      return {
        reference: await this.hostImage,
        id: this.system.id,
        environment: { PATH: this.system.searchPath },
        mountsWith: (workspace) => this.system.around(workspace),
      };
    }
    const reference = await ensureImage(this.docker, name);
    const known = this.images.get(reference);
    if (known) return known;
    const [id, accounts] = await Promise.all([portableId(this.docker, reference), this.readAccounts(reference)]);
    const image: Image = { reference, id, environment: {}, mountsWith: (workspace) => [...accounts, ...workspace] };
    this.images.set(reference, image);
    return image;
  }

  private async readAccounts(id: string): Promise<Mount[]> {
    const options = { Image: id, Labels: this.labels };
    const [passwd = "", group = ""] = await readImageFiles(this.docker, options, ["/etc/passwd", "/etc/group"]);
    return this.runtime.accountMounts(passwd, group, this.user);
  }

  private describe(image: Image, workspace: readonly Mount[]): Docker.ContainerCreateOptions {
    const { memoryBytes, cpus, maxProcesses, dockerNetwork } = this.settings;
    const mounts = outermostFirst([...image.mountsWith(workspace), this.runtime.mount]);
    return {
      Image: image.reference,
      Entrypoint: supervisorCommand(),
      Cmd: [],
      User: `${this.user.uid}:${this.user.gid}`,
      WorkingDir: "/",
      Env: Object.entries({ ...sandboxEnvironment(), ...image.environment }).map((pair) => pair.join("=")),
      Labels: this.labels,
      Healthcheck: { Test: ["NONE"] },
      // When the agent dies its end of the input closes, the supervisor ends, and the engine removes the container.
      OpenStdin: true,
      StdinOnce: true,
      HostConfig: {
        AutoRemove: true,
        Mounts: mounts.map(({ source, target, writable }) => ({
          Type: "bind",
          Source: source,
          Target: target,
          ReadOnly: !writable,
        })),
        ReadonlyRootfs: true,
        NetworkMode: dockerNetwork,
        CapDrop: ["ALL"],
        SecurityOpt: ["no-new-privileges", `seccomp=${seccompProfile}`],
        Memory: memoryBytes,
        MemorySwap: memoryBytes,
        NanoCpus: cpus && Math.round(Math.min(cpus, availableParallelism()) * 1e9),
        PidsLimit: maxProcesses,
        Ulimits: [{ Name: "core", Soft: 0, Hard: 0 }],
        LogConfig: { Type: "none", Config: {} },
      },
    };
  }
}

async function remove(container: Docker.Container): Promise<void> {
  try {
    await container.remove({ force: true, v: true });
  } catch (error) {
    // 409: the engine is removing it already.
    if (hasStatus(error, 409)) await container.wait({ condition: "removed" }).catch(() => {});
    else if (!hasStatus(error, 404)) throw error;
  }
}
