import { status } from "@grpc/grpc-js";
import {
  type Build,
  type BuildServiceServer,
  BuildServiceService as methods,
} from "../../proto/generated/bakehouse/v1/builds.ts";
import type { MayRead } from "../builds/build-reader.ts";
import { type BuildRecord, type BuildState, isFinished } from "../builds/build-records.ts";
import type { Services } from "../services.ts";
import { hasRole, type Token } from "../teams/tokens.ts";
import { eventPages } from "./build-pages.ts";
import type { Calls } from "./calls.ts";
import { ApiError } from "./errors.ts";
import { keptAlive } from "./keep-alive.ts";
import { OtherReplica } from "./leader-link.ts";
import { outputPages } from "./output-pages.ts";
import { serveShell } from "./shell-call.ts";

// In the order of the protocol's enum, which starts at 1.
const states: BuildState[] = ["queued", "running", "succeeded", "failed", "cancelled"];
const DEFAULT_PAGE = 50;
const LARGEST_PAGE = 1_000;

function toBuildMessage(record: BuildRecord): Build {
  const toDate = (time: number | undefined) => (time === undefined ? undefined : new Date(time));
  return {
    ...record,
    state: states.indexOf(record.state) + 1,
    partial: record.wholeRequest !== undefined,
    submitTime: toDate(record.submitTime),
    startTime: toDate(record.startTime),
    endTime: toDate(record.endTime),
  };
}

export async function readerRights({ teams }: Services, token: Token): Promise<MayRead> {
  if (hasRole(token, "admin")) return () => true;
  const readable = await teams.readable(token.team);
  return (team) => readable.includes(team);
}

export function buildService(calls: Calls, replicas: () => { replica: string; leader: string }): BuildServiceServer {
  const { services } = calls;
  const { reader, policy, store } = services;

  async function find(id: string, token: Token): Promise<BuildRecord> {
    const record = await reader.get(id, await readerRights(services, token));
    if (!record) throw new ApiError(status.NOT_FOUND, `There is no build ${JSON.stringify(id.slice(0, 80))}`);
    return record;
  }

  async function latestSigned(token: Token, targets: readonly string[]): Promise<BuildRecord | undefined> {
    const signed = (await reader.list((team) => team === token.team)).filter((record) => record.signatures);
    return signed.find(({ options }) => options.targets.some((target) => targets.includes(target))) ?? signed[0];
  }

  return {
    getFarm: calls.unary(undefined, async (_request, { team, roles }) => {
      const { limits, images, traceUrl } = policy;
      return { team, roles, limits, images: [...images], traceUrl, ...replicas() };
    }),

    prepareUpload: calls.onLeader(methods.prepareUpload, "build", async (leader, { blobs }, { team }) => ({
      missing: await leader.prepareUpload(team, blobs),
    })),

    submitBuild: calls.onLeader(methods.submitBuild, "build", async ({ queue }, request, { team }) => ({
      build: toBuildMessage(await queue.submit(team, request)),
    })),

    getBuild: calls.unary("read", async ({ buildId }, token) => ({
      build: toBuildMessage(await find(buildId, token)),
    })),

    listBuilds: calls.unary("read", async ({ pageSize, pageToken }, token) => {
      const placeOf = ({ submitTime, id }: BuildRecord) => `${submitTime}-${id}`;
      const [time = "", id = ""] = pageToken.split("-");
      const isLater = (record: BuildRecord) => (Number(time) - record.submitTime || record.id.localeCompare(id)) > 0;
      const rest = (await reader.list(await readerRights(services, token))).filter(
        (record) => !pageToken || isLater(record),
      );
      const page = rest.slice(0, Math.min(pageSize || DEFAULT_PAGE, LARGEST_PAGE));
      const last = page.at(-1);
      return { builds: page.map(toBuildMessage), nextPageToken: last && last !== rest.at(-1) ? placeOf(last) : "" };
    }),

    watchBuild: calls.serverStream("read", async function* (request, token, signal) {
      const record = await find(request.buildId, token);
      // Tells a client whose stream was cut that the farm is there, however long the build stays quiet.
      if (request.afterSequence > 0 && !isFinished(record)) yield { events: [] };
      yield* keptAlive(eventPages(reader, record, request, signal), { events: [] });
    }),

    cancelBuild: calls.onLeader(methods.cancelBuild, "build", async ({ queue }, { buildId }, token) => {
      const record = await find(buildId, token);
      if (record.team !== token.team && !hasRole(token, "admin")) {
        throw new ApiError(status.PERMISSION_DENIED, `Only team ${record.team} may cancel its builds`);
      }
      return { build: toBuildMessage((await queue.cancel(buildId)) ?? record) };
    }),

    listOutputs: calls.serverStream("read", async function* ({ buildId, allKinds }, token) {
      const record = await find(buildId, token);
      if (!isFinished(record)) throw new ApiError(status.FAILED_PRECONDITION, `Build ${buildId} has not finished`);
      if (record.wholeRequest && !allKinds) {
        const cure = "Download it with this release of Bakehouse, which has the farm make the rest";
        throw new ApiError(status.FAILED_PRECONDITION, `Build ${buildId} holds only what its client lacked. ${cure}`);
      }
      yield* outputPages(services, record, allKinds);
    }),

    openShell: (call) =>
      calls.stream(call, "build", async ({ team }, signal) => {
        const leader = await calls.link.find(call.metadata);
        if (signal.aborted) return;
        if (leader instanceof OtherReplica) await leader.relay(methods.openShell, call, signal);
        else await serveShell(call, leader.agents, team, signal);
      }),

    locateSignatures: calls.unary("read", async ({ buildId, targets }, token) => {
      const record = buildId ? await find(buildId, token) : await latestSigned(token, targets);
      const blob = record?.signatures;
      if (!record || !blob || !(await store.stat(record.team, blob.digest))) {
        const what = buildId ? `build ${buildId}` : `any build of team ${token.team}`;
        throw new ApiError(status.NOT_FOUND, `The farm has no signatures of ${what}`);
      }
      return { buildId: record.id, blob, url: await store.downloadUrl(record.team, blob.digest, "client") };
    }),
  };
}
