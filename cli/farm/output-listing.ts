import type { File } from "../../proto/generated/bakehouse/v1/blobs.ts";
import { BuildServiceService } from "../../proto/generated/bakehouse/v1/builds.ts";
import { type Blob, DamagedBlobError } from "../../store/blob.ts";
import { URL_LIFETIME_SECONDS } from "../../store/blob-store.ts";
import { downloadFile } from "../../store/transfer.ts";
import type { FarmClient } from "./farm-client.ts";

/** Downloads that fail together share one new listing. */
const RETRY_AGE_MILLISECONDS = 10_000;

export interface ListedOutput {
  readonly folder: string;
  readonly file: File;
}

/** What a finished build has left in the farm's store. */
export class OutputListing {
  outputs: ListedOutput[] = [];
  private readonly urls = new Map<string, string>();
  private listed: Promise<void> = Promise.resolve();
  private listedTime = Number.NEGATIVE_INFINITY;

  private constructor(
    private readonly farm: FarmClient,
    readonly buildId: string,
    private readonly signal?: AbortSignal,
  ) {}

  static async of(farm: FarmClient, buildId: string, signal?: AbortSignal): Promise<OutputListing> {
    const listing = new OutputListing(farm, buildId, signal);
    await listing.refresh();
    return listing;
  }

  readonly fetch = async (blob: Blob, target: string): Promise<void> => {
    await this.refresh();
    const url = this.urls.get(blob.digest);
    if (!url) throw new DamagedBlobError(blob.digest, "is missing from the store");
    // A URL ends early with the temporary credentials that signed it.
    const renewUrl = () => this.refresh(RETRY_AGE_MILLISECONDS).then(() => this.urls.get(blob.digest));
    await downloadFile(url, blob, target, { ...this.farm.transfer, signal: this.signal, renewUrl });
  };

  /** On a slow line the downloads outlast the URLs. */
  private refresh(oldest = (URL_LIFETIME_SECONDS * 1000) / 2): Promise<void> {
    if (Date.now() - this.listedTime > oldest) {
      this.listedTime = Date.now();
      this.listed = this.list();
    }
    return this.listed;
  }

  private async list(): Promise<void> {
    const byPath = new Map<string, ListedOutput>();
    const request = { buildId: this.buildId, allKinds: true };
    for await (const { outputs } of this.farm.stream(BuildServiceService.listOutputs, request, this.signal)) {
      for (const { folder, file, url, pieceUrls } of outputs) {
        if (!file) continue;
        byPath.set(`${folder}/${file.path}`, { folder, file });
        if (file.blob) this.urls.set(file.blob.digest, url);
        for (const piece of pieceUrls) this.urls.set(piece.digest, piece.url);
      }
    }
    this.outputs = [...byPath.values()];
  }
}
