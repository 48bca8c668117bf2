import { existsSync, readdirSync } from "node:fs";
import { dirname, isAbsolute, join, relative } from "node:path";
import type { DataStore } from "../datastore/datastore.ts";
import { type Command, lines, run, sh } from "./commands.ts";
import { isFailure, unpackError } from "./failures.ts";
import { isInside, makeFolder, realPath, remove, withLock, withScratchFolder } from "./files.ts";
import { hook } from "./hooks.ts";
import { locate } from "./open-source.ts";
import { joinPath, lastPart } from "./paths.ts";
import { isYes } from "./settings.ts";
import type { Source } from "./source.ts";
import { errorText, log, python, type Steps } from "./steps.ts";

type Format = readonly [suffix: RegExp, decompressor: Command];

const tarFormats: readonly Format[] = [
  [/\.(tbz2?|tar\.bz2)$/, sh`bzip2 -dc`],
  [/\.(txz|tar\.xz)$/, sh`xz -dc`],
  [/\.tar\.lz$/, sh`lzip -dc`],
  [/\.tar\.7z$/, sh`7z x -so`],
  [/\.(tzst|tar\.zst)$/, sh`zstd -dc`],
];

const singleFileFormats: readonly Format[] = [
  [/\.(gz|Z|z)$/, sh`gzip -dc`],
  [/\.bz2$/, sh`bzip2 -dc`],
  [/\.xz$/, sh`xz -dc`],
  [/\.lz$/, sh`lzip -dc`],
  [/\.zst$/, sh`zstd -dc`],
];

const decompressor = (formats: readonly Format[], file: string) => formats.find(([suffix]) => suffix.test(file))?.[1];

/** Tells `BB_UNPACK_TRACER_CLASS`. */
export function* trace(d: DataStore, method: string, ...args: unknown[]): Steps {
  if (d.get("BB_UNPACK_TRACER_CLASS")) yield* python("bakehouse.fetch.tracer:notify", d, method, ...args);
}

export function* unpackAll(sources: readonly [string, Source][], d: DataStore, root: string, update = false): Steps {
  yield* trace(d, "start", root, sources, d);
  for (const [url, source] of sources) {
    yield* locate(source, d);
    yield* trace(d, "start_url", url);
    yield* withLock(source.lockfile, hook(source, update ? "unpackUpdate" : "unpack", d, root));
    yield* trace(d, "finish_url", url);
  }
  yield* trace(d, "complete");
}

/** The root with the URL's `subdir`. */
export function unpackFolder(source: Source, root: string): string {
  const { subdir } = source.parm;
  if (subdir && isAbsolute(subdir) && !isInside(subdir, root)) {
    throw unpackError(`;subdir= points outside ${root}, where sources are unpacked`, source.url);
  }
  return subdir ? joinPath(root, subdir) : root;
}

function* runUnpacker(d: DataStore, url: string, command: Command, cwd: string): Steps<string> {
  try {
    return yield* run(d, command, { cwd, environment: { PSEUDO_DISABLED: null } });
  } catch (error) {
    throw isFailure(error) ? unpackError(yield* errorText(error), url) : error;
  }
}

/**
 * Runs an extracting command in an empty folder, and moves the result into `folder`. Archivers keep within an empty
 * folder, but would follow a link that an earlier archive has left.
 */
export function* extract(d: DataStore, url: string, command: Command, folder: string, root = folder): Steps {
  const isMeantInside = !relative(root, folder).startsWith("..");
  if (isMeantInside && !isInside(folder, root)) throw unpackError(`${folder} leads out of ${root}`, url);
  yield* withScratchFolder(folder, function* (scratch) {
    yield* runUnpacker(d, url, command, scratch);
    const link = yield* python<string | null>(
      "bakehouse.fetch.effects:merge",
      scratch,
      folder,
      isMeantInside ? root : folder,
    );
    if (link) throw unpackError(`The archive has files below ${link}, a link that leads out of ${root}`, url);
  });
}

/** `cpio` follows even the links of the archive that it is extracting. */
function* rpmCommand(source: Source, d: DataStore, file: string, cwd: string): Steps<Command> {
  const cpio = sh`rpm2cpio.sh ${file} | cpio --quiet --no-absolute-filenames`;
  const names = lines(yield* runUnpacker(d, source.url, sh`${cpio} -it`, cwd)).map((name) => join("/", name));
  const details = lines(yield* runUnpacker(d, source.url, sh`${cpio} -itv`, cwd));
  const links = names.filter((_, index) => details[index]?.startsWith("l"));
  const crossed = links.find((link) => names.some((name) => name.startsWith(`${link}/`)));
  if (crossed || names.length !== details.length) {
    throw unpackError(
      `The archive has files below ${crossed ?? "a name with a line break"}, which is a link`,
      source.url,
    );
  }
  return sh`${cpio} -id ${source.parm.extract}`;
}

function* archiveCommand(source: Source, d: DataStore, file: string, cwd: string): Steps<Command | undefined> {
  const { striplevel, dos } = source.parm;
  if (striplevel !== undefined && !/^\d+$/.test(striplevel)) {
    throw unpackError(`Invalid striplevel parameter: ${striplevel}`, source.url);
  }
  const tar = sh`tar --extract --no-same-owner ${(striplevel && `--strip-components=${striplevel}`) || undefined}`;
  const filter = decompressor(tarFormats, file);
  if (filter) return sh`${filter} ${file} | ${tar} -f -`;
  if (/\.(tar|tgz|tar\.gz|tar\.Z)$/.test(file)) return sh`${tar} ${!file.endsWith(".tar") && "-z"} -f ${file}`;
  if (file.endsWith(".7z")) return sh`7za x -y ${file}`;
  if (/\.(zip|jar)$/.test(file)) return sh`unzip -q -o ${isYes(dos, "the 'dos' parameter") && "-a"} ${file}`;
  if (/\.s?rpm$/.test(file)) return yield* rpmCommand(source, d, file, cwd);
  if (!/\.(deb|ipk)$/.test(file)) return undefined;
  const members = lines(yield* runUnpacker(d, source.url, sh`ar -t ${file}`, cwd));
  const data = members.find((name) => /^data\.tar(\.(gz|xz|zst|bz2|lzma))?$/.test(name));
  if (!data) throw unpackError("The package does not contain supported data.tar* file", source.url);
  return sh`ar x ${file} ${data} && ${tar} -p -f ${data} && rm ${data}`;
}

function visibleFiles(folder: string): string[] {
  const names = existsSync(folder) ? readdirSync(folder) : [];
  return names.filter((name) => !name.startsWith(".")).map((name) => join(folder, name));
}

function* copy(source: Source, d: DataStore, file: string, folder: string): Steps {
  // A local file keeps the folders that its URL names.
  const destination = source.type === "file" ? join(folder, dirname(source.path)) : folder;
  if (realPath(join(folder, lastPart(file))) === realPath(file)) return;
  yield* makeFolder(destination);
  const kept = d.session.dialect.fetch.copiesKeepModes ? "-p" : "--preserve=timestamps";
  const options = sh`--force ${kept} --no-dereference --recursive -H`;
  // Only a name that is all wildcard is matched. Any other brings the whole folder that was found for it.
  const isWildcard = lastPart(source.path) === "*" && file.endsWith("/.");
  const files = isWildcard ? visibleFiles(join(file, dirname(source.path))) : [file];
  if (files.length === 0) throw unpackError(`Nothing in ${file} matches ${source.path}`, source.url);
  for (const each of files) yield* runUnpacker(d, source.url, sh`cp ${options} ${each} .`, destination);
}

/** Extracts an archive, decompresses a file, or copies whatever else it is. */
export function* unpackFile(source: Source, d: DataStore, root: string, file: string): Steps {
  const folder = unpackFolder(source, root);
  yield* makeFolder(folder);
  const unpacks = isYes(source.parm.unpack, "the 'unpack' parameter", true);
  const archive = unpacks ? yield* archiveCommand(source, d, file, folder) : undefined;
  const filter = unpacks ? decompressor(singleFileFormats, file) : undefined;
  yield* trace(d, "unpack", archive || filter ? "archive-extract" : "file-copy", folder);
  yield* log("info", `Unpacking ${file} to ${folder}/`);
  if (archive) {
    yield* extract(d, source.url, archive, folder, root);
    const { extract: member } = source.parm;
    if (member && /\.s?rpm$/.test(file)) yield* unpackFile(source, d, root, joinPath(folder, member));
  } else if (filter) {
    // As in BitBake, `subdir` does not apply here.
    const plain = join(root, lastPart(file).replace(/\.\w+$/, ""));
    yield* remove(plain);
    yield* runUnpacker(d, source.url, sh`${filter} ${file} > ${plain}`, root);
  } else {
    yield* copy(source, d, file, folder);
  }
}
