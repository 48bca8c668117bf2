// A client asks only for what its build directory lacks. Whoever downloads that build wants all of its outputs.
import { buffer } from "node:stream/consumers";
import { SubmitBuildRequest } from "../../proto/generated/bakehouse/v1/builds.ts";
import type { Blob } from "../../store/blob.ts";
import type { Services } from "../services.ts";
import { InvalidRequestError } from "../teams/invalid-request.ts";
import type { CheckedRequest } from "./check-request.ts";

/** Undefined if the request is whole itself. */
export async function storeWholeRequest(
  { store }: Services,
  team: string,
  request: CheckedRequest,
): Promise<Blob | undefined> {
  const { clientPlan, folders, requestId } = request;
  if (!clientPlan?.workplace?.partial) return undefined;
  const whole = {
    ...request,
    requestId: `whole of ${requestId}`,
    folders: { ...folders, returned: undefined },
    clientPlan: { ...clientPlan, workplace: undefined, repeats: true },
    traceparent: "",
    damaged: [],
  };
  return store.write(team, Buffer.from(SubmitBuildRequest.encode(whole).finish()));
}

export async function readWholeRequest(
  { store, records }: Services,
  team: string,
  id: string,
): Promise<SubmitBuildRequest> {
  const record = await records.get(id);
  const stream = record?.team === team && record.wholeRequest && (await store.read(team, record.wholeRequest.digest));
  if (!stream) throw new InvalidRequestError(`Team ${team} has no partial build ${JSON.stringify(id.slice(0, 80))}`);
  return SubmitBuildRequest.decode(await buffer(stream));
}
