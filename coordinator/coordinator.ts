import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import http from "node:http";
import https from "node:https";
import type { AddressInfo } from "node:net";
import { hostname } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { credentials } from "@grpc/grpc-js";
import { UserError } from "../engine/errors.ts";
import type { BlobStore } from "../store/blob-store.ts";
import { FolderStore } from "../store/folder-store.ts";
import { authorities } from "../store/network/authorities.ts";
import type { Logger } from "../telemetry/logger.ts";
import { CoordinatorMetrics } from "../telemetry/metrics.ts";
import { startTracing } from "../telemetry/tracing.ts";
import { Calls } from "./api/calls.ts";
import { GrpcListener } from "./api/grpc-listener.ts";
import { httpRoutes } from "./api/http-routes.ts";
import { LeaderLink, OtherReplica } from "./api/leader-link.ts";
import { BuildReader } from "./builds/build-reader.ts";
import { BuildRecords } from "./builds/build-records.ts";
import { JournalSpace } from "./journal-space.ts";
import { Leader, NO_LOAD } from "./leader.ts";
import { Leadership, type Replica } from "./leadership.ts";
import { serveHashesToBitBake } from "./mirror/hash-server.ts";
import type { Services } from "./services.ts";
import { type CoordinatorSettings, DEFAULT_TEAM, type ListenAddress } from "./settings.ts";
import { openState } from "./state/open-state.ts";
import { StateFullError, StateGoneError } from "./state/state.ts";
import { checkState, holdsFarm, STATE_GONE_CURE } from "./state-check.ts";
import { CredentialKeys } from "./teams/credential-keys.ts";
import { Teams } from "./teams/teams.ts";
import { Tokens } from "./teams/tokens.ts";

const READINESS_MILLISECONDS = 1_000;
const STATE_REVIEW_MILLISECONDS = 2_000;

const joined = ({ host, port }: ListenAddress) => (host.includes(":") ? `[${host}]:${port}` : `${host}:${port}`);
const reachable = ({ host }: ListenAddress, port: number) =>
  joined({ host: host === "0.0.0.0" || host === "::" ? hostname() : host, port });

function cannotListen(address: ListenAddress) {
  return (error: Error): never => {
    throw new UserError(`Cannot listen on ${joined(address)}: ${error.message}`);
  };
}

/** One replica. It serves every call, and runs the builds while it is the leader. */
export class Coordinator {
  /** Where it is reached, once it has started. */
  address = "";
  httpUrl = "";
  /** Settles if it cannot go on, with what the operator has to mend. */
  failure: Promise<Error> = new Promise(() => {});

  private readonly id = `${hostname()}-${randomBytes(4).toString("hex")}`;
  private readonly link = new LeaderLink(() => this.leadership?.trouble);
  /** The last opened first. */
  private readonly closers: (() => unknown)[] = [];
  private leadership: Leadership | undefined;
  /** From its election on. Calls reach it only once it has taken the builds over. */
  private leader: Leader | undefined;

  private constructor(
    private readonly settings: CoordinatorSettings,
    private readonly logger: Logger,
  ) {}

  static async start(settings: CoordinatorSettings, logger: Logger): Promise<Coordinator> {
    const coordinator = new Coordinator(settings, logger);
    try {
      await coordinator.open();
    } catch (error) {
      await coordinator.close();
      throw error;
    }
    return coordinator;
  }

  get leading(): Leader | undefined {
    return this.link.current instanceof Leader ? this.link.current : undefined;
  }

  /** Builds go on under another replica, or when this one starts again. */
  async close(): Promise<void> {
    for (const close of this.closers.splice(0)) await close();
  }

  private async open(): Promise<void> {
    const { settings, logger } = this;
    const services = await this.openServices();
    const calls = new Calls(services, this.link);
    const isReady = () => services.state.isConnected() && this.link.current !== undefined;

    const routes = httpRoutes(calls, isReady, settings.metricsToken);
    // A blob of gigabytes takes longer than Node's limit on a request.
    const options = {
      requestTimeout: 0,
      headersTimeout: 60_000,
      cert: settings.tls?.certificate,
      key: settings.tls?.key,
    };
    const web = settings.tls ? https.createServer(options, routes) : http.createServer(options, routes);
    await once(web.listen(settings.httpListen), "listening").catch(cannotListen(settings.httpListen));
    this.closers.unshift(() => web.close().closeAllConnections());
    this.closers.unshift(serveHashesToBitBake(web, services));
    const webAddress = reachable(settings.httpListen, (web.address() as AddressInfo).port);
    this.httpUrl = settings.httpUrl?.replace(/\/+$/, "") ?? `${settings.tls ? "https" : "http"}://${webAddress}`;

    const grpc = new GrpcListener(calls, () => ({ replica: this.id, leader: this.leadership?.leader?.id ?? "" }));
    const port = await grpc.listen(joined(settings.listen), settings.tls).catch(cannotListen(settings.listen));
    this.address = settings.advertise ?? reachable(settings.listen, port);
    const updateHealth = () => grpc.setServing(isReady());
    const timer = setInterval(updateHealth, READINESS_MILLISECONDS);

    const leadership = new Leadership({
      values: services.state.values,
      self: { id: this.id, address: this.address },
      leaseMilliseconds: settings.policy.leaseMilliseconds,
      alone: "folder" in settings.state,
      logger,
      onChange: (replica) => void this.follow(services, replica).then(updateHealth),
    });
    this.leadership = leadership;
    this.closers.unshift(async () => {
      clearInterval(timer);
      const released = leadership.close();
      await this.follow(services, undefined);
      grpc.close();
      await released;
    });
    await leadership.start();
    this.failure = this.watchState(services);
  }

  private async watchState({ state, journalSpace, logger }: Services): Promise<Error> {
    const closed = new AbortController();
    this.closers.unshift(() => closed.abort());
    // Twice, since a cluster that is starting can deny a stream that it has.
    for (let misses = 0; misses < 2; ) {
      await sleep(STATE_REVIEW_MILLISECONDS, undefined, { signal: closed.signal }).catch(() => new Promise(() => {}));
      try {
        misses = (await holdsFarm(state.values)) ? 0 : misses + 1;
        if (misses === 0 && !(this.link.current instanceof OtherReplica)) await journalSpace.review();
      } catch (error) {
        if (!closed.signal.aborted) logger.warn({ err: error }, "cannot review the state");
      }
    }
    return new StateGoneError(`The farm's state is gone. ${STATE_GONE_CURE}`);
  }

  private async openServices(): Promise<Services> {
    const { settings, logger } = this;
    const state = await openState(settings.state);
    this.closers.unshift(() => state.close());
    const store = await this.openStore();
    const tracing = await startTracing("bakehouse-coordinator", this.id);
    this.closers.unshift(() => tracing.close());

    await checkState(state.values, store, settings.newState ?? false);
    const teams = new Teams(state.values, new CredentialKeys(settings.credentialKeys));
    const tokens = new Tokens(state.values);
    const [records, reader] = [new BuildRecords(state), new BuildReader(state)];
    const journalSpace = new JournalSpace(state.room, records, logger, settings.journalBytes);
    await teams.checkKeys(settings.forgetCredentials ?? false);
    await this.register(teams, tokens).catch(async (error) => {
      if (!(error instanceof StateFullError)) throw error;
      await journalSpace.review();
      await this.register(teams, tokens);
    });
    const metrics = new CoordinatorMetrics(() => this.leading?.load() ?? NO_LOAD);
    const { policy } = settings;
    return { policy, state, store, teams, tokens, records, journalSpace, reader, logger, metrics, tracing };
  }

  private async register(teams: Teams, tokens: Tokens): Promise<void> {
    for (const [role, secret] of Object.entries(this.settings.tokens)) {
      if (secret) await tokens.ensure(secret, { team: DEFAULT_TEAM, roles: [role], description: "From the settings" });
    }
    await teams.set(DEFAULT_TEAM);
  }

  private async openStore(): Promise<BlobStore> {
    const { store } = this.settings;
    if ("folder" in store) return new FolderStore(store.folder, () => this.httpUrl);
    return (await import("../store/s3-store.ts")).S3Store.open(store);
  }

  private async follow(services: Services, replica: Replica | undefined): Promise<void> {
    this.link.set(undefined);
    this.leader?.close();
    this.leader = undefined;
    if (!replica) return;
    this.logger.info({ leader: replica.id, self: replica.id === this.id }, "leader chosen");
    if (replica.id !== this.id) return this.link.set(this.connectTo(replica));

    const resign = (error: unknown) => {
      if (this.leader !== leader) return;
      this.logger.error({ err: error }, "cannot go on leading");
      this.leadership?.resign();
    };
    const leader = new Leader(services, resign);
    this.leader = leader;
    const start = () => (this.leader === leader ? leader.start() : undefined);
    await this.prepareToLead(services).then(start).catch(resign);
    if (this.leader === leader) this.link.set(leader);
  }

  /** Not at the start: an older replica that still leads could not read what is sealed. */
  private async prepareToLead({ teams, journalSpace, logger }: Services): Promise<void> {
    await journalSpace.measure();
    const inClear = await teams.sealCredentials();
    if (inClear.length > 0)
      logger.warn({ teams: inClear }, "credentials are stored in clear; set BAKEHOUSE_CREDENTIALS_KEY");
  }

  private connectTo({ address }: Replica): OtherReplica {
    const { tls, caFile } = this.settings;
    if (!tls) return new OtherReplica(address, credentials.createInsecure(), {});
    const secure = credentials.createSsl(caFile ? readFileSync(caFile) : Buffer.from(authorities()));
    return new OtherReplica(address, secure, tls.name ? { "grpc.ssl_target_name_override": tls.name } : {});
  }
}
