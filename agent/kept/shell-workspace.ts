import { chownSync, mkdtempSync } from "node:fs";
import { join } from "node:path";
import type { OpenWorkspace } from "../../proto/generated/bakehouse/v1/agents.ts";
import type { ShellSetup } from "../../proto/shell.ts";
import { readFrames, writeFrame } from "../sandbox/frames.ts";
import type { FromSupervisor, ToSupervisor } from "../sandbox/messages.ts";
import { SOCKETS } from "../sandbox/paths.ts";
import type { Sandbox } from "../sandbox/sandbox.ts";
import { workspaceMounts } from "../sandbox/workspace-mounts.ts";
import { removeTree } from "../work-folder.ts";
import type { WorkspaceContext } from "../workspace/context.ts";
import type { Uplink } from "../workspace/workspace.ts";
import type { Kept } from "./kept-directories.ts";

const MOST_FRAME_BYTES = 1024 ** 2;
const MOST_SHELLS_IN_A_DIRECTORY = 4;

/** A sandbox for one command of the user's, on a kept directory. */
export class ShellWorkspace {
  private readonly closer = new AbortController();
  private readonly folder: string;
  private readonly started: Promise<Sandbox>;
  private kept: Kept | undefined;
  private closing: Promise<void> | undefined;

  constructor(
    private readonly request: OpenWorkspace,
    private readonly context: WorkspaceContext,
    private readonly uplink: Uplink,
    private readonly onLost: () => void,
  ) {
    const { owner } = context.sandboxes;
    this.folder = mkdtempSync(join(context.folder, "shell-"));
    if (owner) chownSync(this.folder, owner.uid, owner.gid);
    this.started = this.start();
    this.started.then((sandbox) => this.listen(sandbox)).catch((error: Error) => this.lose(error.message));
  }

  tell(message: ToSupervisor, body?: Buffer): void {
    this.started.then(
      ({ input }) => writeFrame(input, message, body),
      () => {},
    );
  }

  /** Never rejects. */
  close(): Promise<void> {
    this.closer.abort();
    this.closing ??= this.started
      .then((sandbox) => sandbox.kill())
      .finally(() => this.kept?.visitors.delete(this.evict))
      .finally(() => removeTree(this.folder))
      .catch(() => {});
    return this.closing;
  }

  private readonly evict = (): Promise<void> => {
    this.lose("A build has taken the work folder over, or the agent has removed it");
    return this.close();
  };

  private async start(): Promise<Sandbox> {
    const { request, context } = this;
    const setup: ShellSetup = JSON.parse(request.setupJson.toString());
    const kept = await context.kept.withFailure(request.team, request.buildId, setup.taskId);
    if (!kept) throw new Error("The work folder is no longer kept");
    if (kept.visitors.size >= MOST_SHELLS_IN_A_DIRECTORY) {
      throw new Error(`${MOST_SHELLS_IN_A_DIRECTORY} shells are open in that directory, which is the limit`);
    }
    this.kept = kept;
    kept.visitors.add(this.evict);
    if (setup.writable) kept.clientKey = "";
    const mounts = workspaceMounts(kept.root, kept.mounted, context.exposed).map((mount) =>
      mount.target === SOCKETS ? { ...mount, source: this.folder } : { ...mount, writable: setup.writable },
    );
    const sandbox = await context.sandboxes.start({ image: kept.image, mounts, signal: this.closer.signal });
    const scene = kept.contents.sceneOf(request.buildId, setup.taskId);
    writeFrame(sandbox.input, { type: "start-shell" }, Buffer.from(JSON.stringify({ ...setup, ...scene })));
    return sandbox;
  }

  private async listen({ output, imageId, ended }: Sandbox): Promise<void> {
    const { workspace } = this.request;
    for await (const [message, data] of readFrames<FromSupervisor>(output, MOST_FRAME_BYTES)) {
      if (this.closer.signal.aborted) continue;
      if (message.type === "ready") this.uplink.send({ $case: "workspaceOpened", value: { workspace, imageId } });
      else if (message.type === "broken") this.lose(String(message.reason));
      else if (message.type === "data" && message.channel === 0) {
        this.uplink.send({ $case: "channelData", value: { workspace, channel: 0, data } });
      }
      await this.uplink.room();
    }
    this.lose(`The sandbox has ended: ${await ended}`);
  }

  private lose(reason: string): void {
    if (this.closer.signal.aborted) return;
    const value = { workspace: this.request.workspace, reason: reason.slice(0, 16_000) };
    this.uplink.send({ $case: "workspaceLost", value });
    this.onLost();
  }
}
