import { randomBytes } from "node:crypto";
import { Readable } from "node:stream";
import { status } from "@grpc/grpc-js";
import { UserError } from "../../engine/errors.ts";
import { AdminServiceService } from "../../proto/generated/bakehouse/v1/admin.ts";
import { BuildServiceService, type GetFarmResponse } from "../../proto/generated/bakehouse/v1/builds.ts";
import { blobOf } from "../../store/blob.ts";
import { uploadBlob } from "../../store/transfer.ts";
import { type FarmClient, FarmError, STORE_CURE, withFarm } from "../farm/farm-client.ts";
import type { FarmOptions } from "../farm/farm-options.ts";
import { type Finding, fault, ok, PROBE_MS } from "./finding.ts";

function checkToken({ team, roles }: GetFarmResponse): Finding {
  const detail = `team ${team}, roles ${roles.join(", ")}`;
  if (roles.includes("build") || roles.includes("admin")) return ok("Token", detail);
  return fault("problem", "Token", `${detail}: it cannot build`, "Ask the operator for a token with the role `build`.");
}

async function checkAgents(farm: FarmClient, signal: AbortSignal): Promise<Finding> {
  const { agents } = await farm.call(AdminServiceService.listAgents, {}, signal);
  const ready = agents.filter(({ connected, draining }) => connected && !draining);
  if (ready.length === 0) {
    const cure = "Start one with `bakehouse agent`, or see `bakehouse agents` and `bakehouse drain --resume`.";
    return fault("problem", "Agents", "none takes work, so builds would wait", cure);
  }
  const slots = ready.reduce((sum, agent) => sum + agent.slots, 0);
  const busy = ready.reduce((sum, agent) => sum + agent.busySlots, 0);
  return ok("Agents", `${ready.length} at work, ${busy} of ${slots} slots busy`);
}

/** Uploads a few new bytes, which `cache gc` removes. */
async function checkStore(farm: FarmClient, signal: AbortSignal): Promise<Finding> {
  const bytes = randomBytes(32);
  const blob = blobOf(bytes);
  const { missing } = await farm.call(BuildServiceService.prepareUpload, { blobs: [blob] }, signal);
  const url = missing[0]?.url ?? "";
  await uploadBlob(url, blob, () => Readable.from([bytes]), { ...farm.transfer, signal, patienceMilliseconds: 0 });
  return ok("Store", `${new URL(url).origin} takes uploads`);
}

async function checkConnected(farm: FarmClient): Promise<Finding[]> {
  const about = await farm.call(BuildServiceService.getFarm, {});
  const signal = AbortSignal.timeout(PROBE_MS);
  const failed = (subject: string, cure: string) => (error: Error) =>
    fault("problem", subject, signal.aborted ? "no answer" : error.message, cure);
  const token = checkToken(about);
  const others = await Promise.all([
    checkAgents(farm, signal).catch(failed("Agents", "No coordinator leads. Its log says why; NATS may be down.")),
    token.state === "ok" ? checkStore(farm, signal).catch(failed("Store", STORE_CURE)) : [],
  ]);
  const images = about.images.length > 0 ? `; build images ${about.images.join(", ")}` : "";
  return [ok("Farm", `${farm.address} answers${images}`), token, ...others.flat()];
}

export async function checkFarm(options: FarmOptions): Promise<Finding[]> {
  try {
    return await withFarm(options, checkConnected);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    if (error instanceof FarmError && error.code === status.UNAUTHENTICATED) {
      return [fault("problem", "Token", error.message, "It is mistyped or revoked. Ask the operator for a new one.")];
    }
    const [detail = "", cure = "Take BAKEHOUSE_FARM and BAKEHOUSE_TOKEN from the operator."] =
      error.message.split("\n");
    return [fault("problem", "Farm", detail, cure)];
  }
}
