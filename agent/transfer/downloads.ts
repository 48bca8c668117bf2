import { setTimeout as sleep } from "node:timers/promises";
import { isRelativePath } from "../../store/relative-path.ts";
import { during, type Span } from "../../telemetry/tracing.ts";
import type { DownloadRequest } from "../sandbox/messages.ts";
import type { WorkspaceFiles } from "./workspace-files.ts";

const LONGEST_PAUSE_MILLISECONDS = 2_000;
/** After this long, another's download that has not ended is made here too. */
const PATIENCE_MILLISECONDS = 30 * 60_000;
const LONGEST_KEY = 4096;

/** Answers the fetchers of one workspace. `folder` is its `DL_DIR`. */
export class SharedDownloads {
  /** The downloads that other workspaces wait for. */
  private readonly claims = new Map<string, DownloadRequest>();

  constructor(
    private readonly files: WorkspaceFiles,
    private readonly folder: string,
    private readonly startSpan: (name: string) => Span,
    private readonly signal: AbortSignal,
  ) {}

  /** True if it asked for a file, and that is now in place. */
  async serve(request: DownloadRequest): Promise<boolean> {
    const { op, path, key } = request;
    if (typeof path !== "string" || typeof key !== "string" || key.length > LONGEST_KEY) return false;
    if (!this.folder || !isRelativePath(path)) return false;
    if (op === "find") return during(this.startSpan("find download"), () => this.find(request));
    if (op === "publish") await during(this.startSpan("share download"), () => this.publish(request));
    if (op === "release") await this.release(request);
    return false;
  }

  /** A task that was killed has not released its own, and which those are is not known. */
  releaseAll(): void {
    for (const claim of [...this.claims.values()]) this.release(claim).catch(() => {});
  }

  private async find(request: DownloadRequest): Promise<boolean> {
    const { files, signal } = this;
    const { path, key } = request;
    const start = performance.now();
    for (;;) {
      const { file, pending } = await files.store.findDownload(path, key, signal);
      if (file) return !!file.blob && (await files.bringIn(this.folder, [{ ...file, path }], signal)).length === 0;
      if (!pending) this.claims.set(JSON.stringify([path, key]), request);
      const waited = performance.now() - start;
      if (!pending || waited > PATIENCE_MILLISECONDS) return false;
      await sleep(Math.min(100 + waited / 10, LONGEST_PAUSE_MILLISECONDS), undefined, { signal });
    }
  }

  private async publish({ path, key }: DownloadRequest): Promise<void> {
    const [file] = await this.files.sendOut(this.folder, [path], this.signal, { whole: true });
    if (file?.blob) await this.files.store.publishDownload(file, key, this.signal);
  }

  private async release({ path, key }: DownloadRequest): Promise<void> {
    if (this.claims.delete(JSON.stringify([path, key]))) await this.files.store.releaseDownload(path, key, this.signal);
  }
}
