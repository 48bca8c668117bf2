import {
  chmodSync,
  constants,
  copyFileSync,
  cpSync,
  existsSync,
  linkSync,
  lstatSync,
  mkdirSync,
  readdirSync,
  realpathSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { createRequire } from "node:module";
import { basename, dirname, join } from "node:path";
import { CORES_FILE } from "../../engine/cores.ts";
import { packageRoot } from "../../engine/installation.ts";
import type { Owner } from "../../store/snapshot/materialize.ts";
import { DOWNLOADS_SOCKET, RUNTIME, TASK_HOME, TASK_USER } from "./paths.ts";
import type { Mount } from "./sandbox.ts";

const PARTS = ["package.json", "dist", "engine/python/lib", "engine/python/bin"];

/** A Node that needs its system's own libraries cannot run in another image, which then has to bring one. */
const START = `node=${RUNTIME}/node; "$node" --version >/dev/null 2>&1 || node=$(command -v node) || node=${RUNTIME}/node
"$node" ${RUNTIME}/dist/supervisor.js "$@"; exit $?`;

/** The shell stays, to reap orphans. With `user`, the supervisor starts as root and becomes that user at once. */
export function supervisorCommand(user?: Owner): string[] {
  return ["/bin/sh", "-c", START, "bakehouse-sandbox", ...(user ? [`${user.uid}`, `${user.gid}`] : [])];
}

/** All that a sandbox inherits: nothing of the agent's own. */
export function sandboxEnvironment(): Record<string, string> {
  const { BAKEHOUSE_PYTHON } = process.env;
  return {
    HOME: TASK_HOME,
    USER: TASK_USER,
    LANG: "C.UTF-8",
    BAKEHOUSE_DOWNLOADS_SOCKET: DOWNLOADS_SOCKET,
    ...(BAKEHOUSE_PYTHON ? { BAKEHOUSE_PYTHON } : {}),
  };
}

function makeReadable(path: string): void {
  const stats = lstatSync(path);
  if (stats.isSymbolicLink()) return;
  chmodSync(path, stats.mode & 0o100 ? 0o755 : 0o644);
  if (stats.isDirectory()) for (const name of readdirSync(path)) makeReadable(join(path, name));
}

function copyKoffi(folder: string): void {
  const source = dirname(createRequire(import.meta.url).resolve("koffi"));
  const isWanted = (path: string) =>
    !/^\/(src|vendor|doc)$/.test(path.slice(source.length)) &&
    (dirname(path) !== join(source, "build/koffi") || basename(path) === `linux_${process.arch}`);
  cpSync(source, join(folder, "node_modules/koffi"), { recursive: true, filter: isWanted });
}

/** The files that tasks lock to share the cores. See engine/python/lib/bakehouse/jobs/pool.py. */
function makeJobPool(folder: string, size: number): void {
  mkdirSync(folder);
  for (const name of ["waiting", "wanting", ...Array(size).keys()]) writeFileSync(join(folder, `${name}`), "");
}

function linkOrCopy(source: string, target: string): void {
  try {
    if ((statSync(source).mode & 0o005) === 0o005) linkSync(source, target);
  } catch {
    // On another file system, or another user's.
  }
  if (existsSync(target)) return;
  copyFileSync(source, target, constants.COPYFILE_FICLONE);
  chmodSync(target, 0o755);
}

/**
 * A copy of Bakehouse for sandboxes. The installation may be closed to the tasks' user, be upgraded while the agent
 * runs, or lie in the agent's own container, from which Docker cannot mount.
 */
export class Runtime {
  private readonly program: string;
  private accountSets = 0;

  /**
   * All sandboxes together may keep `machineCores` busy. `cores` is the number for each, where a quota makes that fewer
   * than it sees.
   */
  constructor(
    private readonly folder: string,
    machineCores: number,
    cores?: number,
  ) {
    this.program = join(folder, "program");
    mkdirSync(this.emptyFolder, { recursive: true });
    writeFileSync(this.emptyFile, "");
    // Compiled Python files are valid only while their sources keep their times.
    for (const part of PARTS) {
      cpSync(join(packageRoot, part), join(this.program, part), { recursive: true, preserveTimestamps: true });
    }
    if (cores) writeFileSync(join(this.program, CORES_FILE), `${cores}`);
    makeJobPool(join(this.program, "jobs"), machineCores);
    copyKoffi(this.program);
    makeReadable(folder);
    linkOrCopy(realpathSync(process.execPath), join(this.program, "node"));
  }

  get mount(): Mount {
    return { source: this.program, target: RUNTIME };
  }

  get emptyFolder(): string {
    return join(this.folder, "empty-folder");
  }

  get emptyFile(): string {
    return join(this.folder, "empty-file");
  }

  /** A system's `passwd` and `group`, with the tasks' user in place of any other that has its name or number. */
  accountMounts(passwd: string, group: string, { uid, gid }: Owner): Mount[] {
    const write = (name: string, text: string, id: number, entry: string): Mount => {
      const isOther = ([user, , number]: string[]) => user && user !== TASK_USER && number !== `${id}`;
      const others = text.split("\n").filter((line) => isOther(line.split(":")));
      const source = join(this.folder, `${name}-${this.accountSets}`);
      writeFileSync(source, `${[...others, entry].join("\n")}\n`);
      chmodSync(source, 0o644);
      return { source, target: `/etc/${name}` };
    };
    this.accountSets++;
    return [
      write("passwd", passwd, uid, `${TASK_USER}:x:${uid}:${gid}::${TASK_HOME}:/bin/sh`),
      write("group", group, gid, `${TASK_USER}:x:${gid}:`),
    ];
  }
}
