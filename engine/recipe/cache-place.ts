import { createHash } from "node:crypto";
import { join, relative } from "node:path";
import type { Configuration } from "../config/configuration.ts";

/**
 * The parse cache's file; undefined where `CACHE` is not set. It goes into `PERSISTENT_DIR` where there is one: there
 * a command can find it before the configuration is read, and it can still say why everything was parsed again.
 */
export function cacheFileOf({ data, session }: Configuration): string | undefined {
  const [cache, persistent] = [data.get("CACHE"), data.get("PERSISTENT_DIR")];
  if (!cache) return undefined;
  const folder = session.files.absolute(cache);
  if (!persistent) return join(folder, "bakehouse-recipes.dat");
  const lasting = session.files.absolute(persistent);
  const name = createHash("sha256").update(relative(lasting, folder)).digest("hex").slice(0, 8);
  return join(lasting, `bakehouse-recipes-${name}.dat`);
}
