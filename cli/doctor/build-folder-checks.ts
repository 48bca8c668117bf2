import { accessSync, constants, existsSync, statfsSync } from "node:fs";
import { dirname, join } from "node:path";
import { describeError, isHandled } from "../../engine/errors.ts";
import { loadConfiguration } from "../../engine/load-configuration.ts";
import type { LogRecord } from "../../engine/log.ts";
import { currentInvocation } from "../build/invocation.ts";
import { formatBytes } from "../terminal/quantities.ts";
import { type Finding, fault, ok } from "./finding.ts";

const NFS_MAGIC = 0x6969;
/** About what one OpenEmbedded image takes. */
const COMFORTABLE_BYTES = 50 * 2 ** 30;

function checkFolder(variable: string, path: string): Finding {
  let existing = path;
  while (!existsSync(existing)) existing = dirname(existing);
  const move = `set ${variable} to another folder in conf/local.conf`;
  try {
    accessSync(existing, constants.W_OK);
  } catch {
    return fault("problem", variable, `${existing} cannot be written`, `Change its owner, or ${move}.`);
  }
  const { type, bavail, bsize } = statfsSync(existing);
  const detail = `${path}, ${formatBytes(bavail * bsize)} free`;
  if (variable !== "TMPDIR") return ok(variable, detail);
  if (type === NFS_MAGIC) return fault("problem", variable, `${path} is on NFS`, `Use a local disk: ${move}.`);
  if (bavail * bsize >= COMFORTABLE_BYTES) return ok(variable, detail);
  return fault("warning", variable, detail, `An OpenEmbedded image takes tens of GiB. Make room, or ${move}.`);
}

/** Nothing, outside a build directory. */
export function checkBuildFolder(): Finding[] {
  const folders = [process.cwd(), ...(process.env.BBPATH?.split(":") ?? [])];
  const files = folders.flatMap((folder) =>
    ["conf/bblayers.conf", "conf/bitbake.conf"].map((name) => join(folder, name)),
  );
  if (!files.some(existsSync)) return [];
  const errors: string[] = [];
  const log = ({ level, message }: LogRecord) => (level === "error" || level === "fatal") && errors.push(message);
  try {
    const configuration = loadConfiguration(currentInvocation(), { log });
    try {
      const { data, layers, session } = configuration;
      const paths = ["TMPDIR", "SSTATE_DIR", "DL_DIR"].map((name) => [name, data.get(name)] as const);
      return [
        ok(
          "Configuration",
          `${layers.length} ${layers.length === 1 ? "layer" : "layers"}, as BitBake ${session.dialect.name}`,
        ),
        ...paths.flatMap(([name, path]) => (path ? checkFolder(name, path) : [])),
      ];
    } finally {
      configuration.close();
    }
  } catch (error) {
    const detail = [...errors, ...(isHandled(error) ? [] : [describeError(error)])].join("\n");
    return [
      fault("problem", "Configuration", detail, "Mend what the message names; `bakehouse build -p` tries again."),
    ];
  }
}
