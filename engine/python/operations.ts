import { environmentOperations } from "../config/environment-operations.ts";
import { fetchOperations } from "../fetch/fetch-operations.ts";
import { providerOperations } from "../plan/provider-operations.ts";
import { signatureOperations } from "../signature/signature-operations.ts";
import { datastoreOperations } from "./datastore-operations.ts";
import type { Operations } from "./link.ts";
import { metadataOperations } from "./metadata-operations.ts";

/** Everything that Python can ask of the engine. */
export function engineOperations(): Operations {
  return {
    ...datastoreOperations,
    ...metadataOperations,
    ...environmentOperations,
    ...signatureOperations,
    ...providerOperations,
    ...fetchOperations,
  };
}
