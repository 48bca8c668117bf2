import { createHash } from "node:crypto";
import { type BuildFolders, type BuildOptions, SubmitBuildRequest } from "../../proto/generated/bakehouse/v1/builds.ts";
import type { Blob } from "../../store/blob.ts";
import type { State } from "../state/state.ts";
import { fromStored, toStored } from "../stored-json.ts";
import { journalName } from "./journal-entry.ts";

export type BuildState = "queued" | "running" | "succeeded" | "failed" | "cancelled";

export interface BuildRecord {
  readonly id: string;
  readonly team: string;
  readonly state: BuildState;
  readonly options: BuildOptions;
  readonly folders: BuildFolders;
  readonly snapshot: Blob;
  readonly image: string;
  /** Empty until an agent has been chosen, unless the client named one. */
  readonly architecture: string;
  /** Milliseconds since the epoch. */
  readonly submitTime: number;
  readonly startTime?: number;
  readonly endTime?: number;
  /** The number of tasks with each outcome. */
  readonly outcomes: Readonly<Record<string, number>>;
  readonly traceId: string;
  readonly cancelRequested?: boolean;
  /** Equal for builds that leave the same outputs. Absent where running the build again would do something. */
  readonly planDigest?: string;
  /** The list of what it left under `DEPLOY_DIR`. */
  readonly outputs?: Blob;
  /** Where its client asked only for what it lacked: the request for all of the outputs. */
  readonly wholeRequest?: Blob;
  /** For `bakehouse why`. */
  readonly signatures?: Blob;
}

export function isFinished(record: BuildRecord): boolean {
  return record.state !== "queued" && record.state !== "running";
}

/** A request that is sent twice names one build. */
export function buildIdOf(team: string, requestId: string): string {
  return createHash("sha256").update(`${team}\0${requestId}`).digest("hex").slice(0, 16);
}

/** The builds in the state. Only the leader writes them. */
export class BuildRecords {
  constructor(private readonly state: State) {}

  async get(id: string): Promise<BuildRecord | undefined> {
    const entry = /^[0-9a-f]{16}$/.test(id) ? await this.state.values.get(`builds/${id}`) : undefined;
    return entry && fromStored(entry.value, `Build ${id}`);
  }

  /** Newest first. */
  async list(): Promise<BuildRecord[]> {
    const entries = await this.state.values.list("builds/");
    const records = entries.map(({ key, value }) => fromStored<BuildRecord>(value, key));
    return records.sort((a, b) => b.submitTime - a.submitTime || a.id.localeCompare(b.id));
  }

  async put(record: BuildRecord): Promise<void> {
    await this.state.values.put(`builds/${record.id}`, toStored(record));
  }

  /** The request is apart from the record, which readers of other teams may see: it holds the environment. */
  async putRequest(id: string, request: SubmitBuildRequest): Promise<void> {
    const encoded = Buffer.from(SubmitBuildRequest.encode(request).finish()).toString("base64");
    await this.state.values.put(`requests/${id}`, toStored(encoded));
  }

  async request(id: string): Promise<SubmitBuildRequest | undefined> {
    const entry = await this.state.values.get(`requests/${id}`);
    if (!entry) return undefined;
    return SubmitBuildRequest.decode(Buffer.from(fromStored<string>(entry.value, `The request of ${id}`), "base64"));
  }

  /** A request is kept until all of its build is written. */
  async unfinished(): Promise<string[]> {
    return (await this.state.values.list("requests/")).map(({ key }) => key.slice("requests/".length));
  }

  async removeRequest(id: string): Promise<void> {
    await this.state.values.delete(`requests/${id}`);
  }

  async remove(id: string): Promise<void> {
    await this.state.journals.remove(journalName(id));
    await this.removeRequest(id);
    await this.state.values.delete(`builds/${id}`);
  }
}
