import { createHash } from "node:crypto";
import { join, resolve } from "node:path";
import type { Configuration } from "../../engine/config/configuration.ts";
import type { DataStore } from "../../engine/datastore/datastore.ts";
import { UserError } from "../../engine/errors.ts";
import type { BuildFolders } from "../../proto/generated/bakehouse/v1/builds.ts";

export const isWithin = (path: string, folder: string): boolean => path === folder || path.startsWith(`${folder}/`);

const otherWrittenFolders = ["PERSISTENT_DIR", "CACHE", "BB_CACHEDIR", "BASE_WORKDIR", "STAMPS_DIR", "LOG_DIR"];
const RECORD_VARIABLES = ["BUILDHISTORY_DIR", "BUILDSTATS_BASE"];
const optionalWrittenFolders = [...RECORD_VARIABLES, "CCACHE_TOP_DIR"];

/** A value that only a recipe can expand is no value here. */
export function valueIfAny(d: DataStore, name: string): string | undefined {
  try {
    return d.get(name) ?? undefined;
  } catch (error) {
    if (error instanceof UserError) return undefined;
    throw error;
  }
}

/** The folders that a build writes. On a farm each sandbox has its own. */
export function buildFolders({ data, multiconfigs, invocation }: Configuration): BuildFolders {
  const topDir = resolve(invocation.cwd, data.get("TOPDIR") ?? ".");
  const named = (variable: string): string[] => {
    const values = [...multiconfigs.values()].map((d) => valueIfAny(d, variable)?.trim() ?? "");
    return [...new Set(values.filter((value) => value && !value.includes("${")).map((path) => resolve(topDir, path)))];
  };
  const shared = (variable: string, fallback: string): string => {
    const [path = join(topDir, fallback), other] = named(variable);
    if (other) throw new UserError(`On a farm all multiconfigs share one ${variable}; here are ${path} and ${other}.`);
    return path;
  };
  const tmpDirs = named("TMPDIR").length > 0 ? named("TMPDIR") : [join(topDir, "tmp")];
  const deployVariables = [...data.keys()].filter((name) => /^(DEPLOY_DIR(_[A-Z_]+)?|SDK_DEPLOY)$/.test(name));
  const deployed = [...new Set(["DEPLOY_DIR", ...deployVariables].flatMap(named))];
  const others = new Set([...otherWrittenFolders, ...optionalWrittenFolders].flatMap(named));
  // The farm keeps the planner's `writableDirs` for the next build, so the parse cache is named even inside TMPDIR.
  const isInTmp = (path: string) => tmpDirs.some((tmp) => isWithin(path, tmp));
  return {
    topDir,
    tmpDirs,
    deployDirs: deployed.filter((path) => !deployed.some((other) => other !== path && isWithin(path, other))),
    sstateDir: shared("SSTATE_DIR", "sstate-cache"),
    dlDir: shared("DL_DIR", "downloads"),
    writableDirs: [...others].filter((path) => path !== topDir && (named("CACHE").includes(path) || !isInTmp(path))),
  };
}

/** Where the artifacts lie that tasks make for this client alone. What is in `CACHE` does not travel between agents. */
export function handoverFolder({ data }: Configuration, { tmpDirs, topDir }: BuildFolders): string {
  const owner = createHash("sha256").update(topDir).digest("hex").slice(0, 8);
  return resolve(topDir, data.get("CACHE") || (tmpDirs[0] ?? "."), `bakehouse-handover-${owner}`);
}

/** Where tasks record what they did, beside their results. */
export function recordFolders({ multiconfigs }: Configuration, { topDir }: BuildFolders): string[] {
  const values = [...multiconfigs.values()].flatMap((d) => RECORD_VARIABLES.map((name) => valueIfAny(d, name) ?? ""));
  const paths = values.filter((value) => value && !value.includes("${")).map((path) => resolve(topDir, path));
  return [...new Set(paths)].filter((path) => !isWithin(topDir, path));
}

/** Where the client keeps what spares it reading the layers again. It outlives TMPDIR. */
export function clientCacheFolder({ data }: Configuration, { topDir }: BuildFolders): string {
  return resolve(topDir, data.get("PERSISTENT_DIR") || "cache", "bakehouse-farm");
}
