import type { Limits } from "../proto/generated/bakehouse/v1/builds.ts";
import type { S3Settings } from "../store/s3-store.ts";
import type { StateSettings } from "./state/open-state.ts";

export interface ListenAddress {
  readonly host: string;
  /** 0 for any free one. */
  readonly port: number;
}

export interface TlsSettings {
  readonly certificate: Buffer;
  readonly key: Buffer;
  /** The name that other replicas' certificates carry, where that is not their address. */
  readonly name?: string;
}

/** How the farm treats builds. */
export interface FarmPolicy {
  readonly limits: Limits;
  readonly runningBuilds: number;
  /** For each team. */
  readonly keptBuilds: number;
  /** The first is the default. With none, each agent uses its own. */
  readonly images: readonly string[];
  /** How long an agent or the leader may be silent. */
  readonly leaseMilliseconds: number;
  /** 0 for none. */
  readonly taskTimeoutSeconds: number;
  readonly plannerIdleSeconds: number;
  readonly traceUrl: string;
}

export interface CoordinatorSettings {
  readonly listen: ListenAddress;
  readonly httpListen: ListenAddress;
  readonly advertise?: string;
  readonly httpUrl?: string;
  readonly state: StateSettings;
  readonly store: { readonly folder: string } | S3Settings;
  readonly tls?: TlsSettings;
  readonly caFile?: string;
  /** Secrets to register at the start, by role. */
  readonly tokens: { readonly admin?: string; readonly agent?: string; readonly build?: string };
  readonly metricsToken?: string;
  /** For teams' fetch credentials. The first encrypts. */
  readonly credentialKeys?: readonly string[];
  /** Removes the credentials that no key opens. */
  readonly forgetCredentials?: boolean;
  /** An empty state is accepted beside a store that holds blobs. */
  readonly newState?: boolean;
  /** For the journals of all builds together. */
  readonly journalBytes?: number;
  readonly policy: FarmPolicy;
}

export const DEFAULT_TEAM = "default";

export const defaultPolicy: FarmPolicy = {
  limits: { snapshotBytes: 4 * 1024 ** 3, snapshotFiles: 500_000, logBytes: 512 * 1024 ** 2, queuedBuilds: 100 },
  runningBuilds: 16,
  keptBuilds: 100,
  images: [],
  leaseMilliseconds: 30_000,
  taskTimeoutSeconds: 0,
  plannerIdleSeconds: 120,
  traceUrl: "",
};
