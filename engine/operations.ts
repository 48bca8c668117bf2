import { environmentOperations } from "./config/environment-operations.ts";
import { fetchOperations } from "./fetch/fetch-operations.ts";
import { providerOperations } from "./plan/provider-operations.ts";
import type { Operations } from "./python/link.ts";
import { parserOperations } from "./recipe/parser-operations.ts";
import { signatureOperations } from "./signature/signature-operations.ts";

/** What the layers above the datastore offer to Python. Whoever starts a session gives it these. */
export function engineOperations(): Operations {
  return {
    ...parserOperations,
    ...environmentOperations,
    ...signatureOperations,
    ...providerOperations,
    ...fetchOperations,
  };
}
