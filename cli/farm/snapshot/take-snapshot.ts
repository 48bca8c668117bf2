import { existsSync, readFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import type { Configuration } from "../../../engine/config/configuration.ts";
import { ownPrDatabase } from "../../../engine/config/pr-service.ts";
import type { BuildRequest } from "../../../engine/contracts.ts";
import { splitRecipeId } from "../../../engine/recipe/recipe-info.ts";
import type { BuildFolders } from "../../../proto/generated/bakehouse/v1/builds.ts";
import type { SnapshotLimits } from "../../../store/snapshot/manifest.ts";
import { type ExtraFile, type Snapshot, scanSnapshot } from "../../../store/snapshot/scan.ts";
import { clientCacheFolder, isWithin } from "../build-folders.ts";
import { configuredPaths } from "./configured-paths.ts";
import { isRefusedByGit, trimmedGitFolder } from "./git-checkout.ts";
import { type Reference, Selection } from "./selection.ts";
import { unsentPaths } from "./unsent-paths.ts";

export interface SnapshotRequest extends Pick<BuildRequest, "buildFile"> {
  readonly folders: BuildFolders;
  /** From `parsedPaths`. */
  readonly parsed: readonly Reference[];
  /** Files that this command writes. */
  readonly outputs?: readonly string[];
  readonly limits?: SnapshotLimits;
}

export interface TakenSnapshot extends Snapshot {
  readonly unsentPaths: string[];
}

function describeOutside(references: readonly Reference[]): string {
  const isInAnother = ({ path }: Reference) => references.some((other) => isWithin(dirname(path), other.path));
  const lines = references
    .filter((reference) => !isInAnother(reference))
    .map(({ path, namedBy }) => `  ${path} (${namedBy})`);
  return ["The farm gets these from outside the layers:", ...lines].join("\n");
}

/** Each agent counts package revisions on from a copy of this directory's database. */
function revisionFiles({ data }: Configuration): ExtraFile[] {
  const database = ownPrDatabase(data);
  const paths = database ? [database, `${database}-wal`].filter((path) => existsSync(path)) : [];
  return paths.map((path) => ({ path, content: readFileSync(path) }));
}

/** Describes all that the farm needs of this machine. docs/build-directory.md has the rules. */
export async function takeSnapshot(configuration: Configuration, request: SnapshotRequest): Promise<TakenSnapshot> {
  const { folders, limits, buildFile, outputs = [] } = request;
  const { data, invocation, session } = configuration;
  const cache = clientCacheFolder(configuration, folders);
  const paths = configuredPaths(configuration, folders.topDir);
  const recipe = buildFile && resolve(invocation.cwd, splitRecipeId(buildFile).file);
  if (recipe && session.files.isFile(recipe)) paths.metadata.push({ path: dirname(recipe), namedBy: "--buildfile" });

  const excluded = data.words("BAKEHOUSE_SNAPSHOT_EXCLUDE").map((path) => resolve(folders.topDir, path));
  const ignored = [cache, ...excluded, ...outputs.map((path) => resolve(invocation.cwd, path))];
  const selection = new Selection(
    { ...paths, sources: [...paths.sources, ...request.parsed] },
    {
      folders,
      limits,
      ignored,
      home: invocation.environment.HOME,
      warn: (message) => session.warn(message),
    },
  );
  if (selection.outside.length > 0) session.log({ level: "note", message: describeOutside(selection.outside) });
  const roots = [...selection.roots];
  const gitFolders = await Promise.all([...selection.checkouts].map((top) => trimmedGitFolder(top, roots, cache)));
  const snapshot = await scanSnapshot({
    roots,
    limits,
    excluded: selection.isExcluded,
    extraFiles: [...gitFolders.flat(), ...revisionFiles(configuration)],
    cacheFile: join(cache, "digests.json"),
  });
  if (data.get("BAKEHOUSE_SNAPSHOT_NAMES") === "0") return { ...snapshot, unsentPaths: [] };
  const { PATH = "", SSH_AUTH_SOCK = "" } = invocation.environment;
  // Every task looks for programs along PATH, and finds the image's.
  const searched = [...PATH.split(":"), SSH_AUTH_SOCK]
    .filter((path) => path.startsWith("/"))
    .map((path) => resolve(path));
  const visible = searched.filter((path) => !path.includes("/."));
  const known = [...roots, ...selection.writtenFolders, ...visible.filter((path) => !isWithin(folders.topDir, path))];
  // OpenEmbedded's scripts look for BitBake's library there, and then take the one that PATH leads to.
  const besideCore = ["bitbake", "../bitbake"].map((path) => resolve(data.get("COREBASE") ?? folders.topDir, path));
  const tools = [
    ...besideCore,
    ...visible.filter((path) => path.endsWith("/bitbake/bin")).map((path) => dirname(path)),
  ];
  const unneeded = [...ignored, ...tools];
  for (const top of selection.checkouts) if (await isRefusedByGit(top)) unneeded.push(join(top, ".git"));
  return { ...snapshot, unsentPaths: unsentPaths({ known, ignored: unneeded, searched, topDir: folders.topDir }) };
}
