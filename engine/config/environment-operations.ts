import type { Operations } from "../python/link.ts";
import { approvedNames, exportedIn } from "./environment.ts";

/** The pass-through rules, as `bb.utils` reaches them. */
export const environmentOperations: Operations = {
  "environment.approved": ({ session }, environment: Record<string, string>) =>
    approvedNames(session.dialect, environment),
  "environment.exported": ({ session }) => exportedIn(session.dialect),
};
