import { existsSync, readFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { changed, type Dialect, dialects, type EarlierRule, earlierRules, newestDialect } from "../dialect.ts";
import { UserError } from "../errors.ts";
import { decodeLines } from "../syntax/decode.ts";
import { splitWords } from "../text/python-text.ts";
import { carriedText, carriedVersionText } from "./carried-bitbake.ts";

/** The layers are of a release for which there are no rules. */
export class UnknownReleaseError extends UserError {}

type Warn = (message: string) => void;

const known = dialects.map(({ name, series }) => `${name} (${series})`).join(", ");
const override = "To try the rules of one of them anyway, name it with --dialect or BAKEHOUSE_DIALECT.";
const advice = "Check the hashes with 'bakehouse compare'.";

/** A row's name, such as `2.8`, or a whole version with earlier rules, such as `2.8.0+flag-substrings`. */
export function dialectNamed(name: string): Dialect {
  const [release = "", ...ruleNames] = name.split("+");
  const named = dialects.find((candidate) => candidate.name === release);
  const row = named ?? (/^\d+\.\d+\.\d+$/.test(release) ? (rowOf(release) ?? rowAfter(release)) : undefined);
  if (!row) throw new UserError(`Unknown dialect '${name}'. Choose from ${known}.`);
  const rules = ruleNames.map((wanted) => {
    const rule = rulesOf(row).find((each) => each.name === wanted);
    if (rule) return rule;
    const choices = rulesOf(row).map((each) => `+${each.name}`);
    throw new UserError(`The dialect ${row.name} has no rule '${wanted}'. It takes ${choices.join(", ") || "none"}.`);
  });
  return variant(row, named ? row.version : release, rules);
}

/**
 * The dialect of the BitBake that lies beside the layers, or else the one that the core layer's series calls for. It is
 * needed before the layers are parsed, so this only skims them.
 */
export function detectDialect(layerFolders: readonly string[], buildFolder: string, warn: Warn): Dialect {
  const layers = layerFolders.map((folder) => resolve(buildFolder, folder));
  const core = coreOf(layers);
  const wanted = dialects.filter(({ series }) => core?.series.includes(series));
  // These two are where OpenEmbedded's own script looks.
  const besideCore = core ? [dirname(core.folder), dirname(dirname(core.folder))] : [];
  const elsewhere = wanted.length > 0 ? [] : [buildFolder, dirname(buildFolder), ...layers.map(dirname)];
  for (const parent of new Set([...besideCore, ...elsewhere])) {
    const folder = join(parent, "bitbake");
    const version = /^__version__ = "(\d+\.\d+\.\d+)"/m.exec(carriedVersionText(folder))?.[1];
    if (!version) continue;
    const row = carriedRow(folder, version, warn);
    if (wanted.length > 0 && !wanted.includes(row) && row.name !== "master") {
      warn(`Following BitBake ${version} in ${folder}, though the core layer is made for ${wanted.at(-1)?.name}.`);
    }
    const isEarlier = ({ file, fixed }: EarlierRule): boolean => {
      const text = carriedText(folder, file);
      return text !== "" && !fixed.test(text);
    };
    return variant(row, version, rulesOf(row).filter(isEarlier));
  }
  // A core of one's own may name its series as it likes. OpenEmbedded's says which BitBake it needs.
  const unknown = core?.series.filter((name) => !dialects.some(({ series }) => series === name)) ?? [];
  const row = wanted.at(-1);
  if (core && unknown.length > 0 && existsSync(join(core.folder, "conf/sanity.conf"))) {
    const problem = `The core layer ${core.folder} is of the release '${unknown.join(" ")}', which Bakehouse does not know`;
    if (!row) throw new UnknownReleaseError(`${problem}. It knows ${known}.\n${override}`);
    warn(`${problem}. It also names ${row.series}, so following the rules of ${row.name}. ${advice}`);
  }
  return row ?? newestDialect;
}

/** Other layers may add a series too, so that the layers of an older release load. */
function coreOf(layers: readonly string[]): { folder: string; series: string[] } | undefined {
  const naming = layers
    .map((folder) => ({ folder, series: seriesOf(folder) }))
    .filter(({ series }) => series.length > 0);
  const having = (file: string) => naming.find(({ folder }) => existsSync(join(folder, file)));
  return having("conf/sanity.conf") ?? having("conf/bitbake.conf") ?? naming[0];
}

function carriedRow(folder: string, version: string, warn: Warn): Dialect {
  const exact = rowOf(version);
  if (exact) return exact;
  const next = rowAfter(version);
  if (!next) {
    throw new UnknownReleaseError(
      `${folder} is BitBake ${version}, which Bakehouse does not know. It knows ${known}.\n${override}`,
    );
  }
  warn(`${folder} is BitBake ${version}, from between two releases; following the rules of ${next.name}. ${advice}`);
  return next;
}

function branchOf(version: string): string {
  return version.split(".", 2).join(".");
}

function rowOf(version: string): Dialect | undefined {
  return dialects.find((row) => [row.name, branchOf(row.version)].includes(branchOf(version)));
}

/** The release that a development version of 2.x, which has an odd number, led to. */
function rowAfter(version: string): Dialect | undefined {
  const [major, minor = 0] = version.split(".").map(Number);
  if (major !== 2 || minor % 2 === 0) return undefined;
  return dialects.find(({ name }) => name.startsWith("2.") && Number(name.slice(2)) > minor);
}

function rulesOf(row: Dialect): EarlierRule[] {
  return earlierRules.filter((rule) => rule.dialects.includes(row.name));
}

/** Its name says all that differs from the row, since caches and farms know a dialect by its name alone. */
function variant(row: Dialect, version: string, rules: readonly EarlierRule[]): Dialect {
  if (version === row.version && rules.length === 0) return row;
  const name = [version, ...rules.map((rule) => rule.name)].join("+");
  return rules.reduce((dialect, { changes }) => changed(dialect, changes), changed(row, { name, version }));
}

function seriesOf(layer: string): string[] {
  const file = join(layer, "conf/layer.conf");
  try {
    const text = decodeLines(readFileSync(file), file).join("\n");
    return splitWords(/^LAYERSERIES_CORENAMES\s*\S*=\s*["']([^"']*)/m.exec(text)?.[1] ?? "");
  } catch {
    return [];
  }
}
