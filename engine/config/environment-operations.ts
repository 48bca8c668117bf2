import type { Operations } from "../python/link.ts";
import { approvedNames, exportedByDefault } from "./environment.ts";

/** The pass-through rules, as `bb.utils` reaches them. */
export const environmentOperations: Operations = {
  "environment.approved": (_, environment: Record<string, string>) => approvedNames(environment),
  "environment.exported": () => exportedByDefault,
};
