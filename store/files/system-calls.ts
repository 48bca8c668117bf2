// The calls that Node lacks.
import { createRequire } from "node:module";
import { constants } from "node:os";

const SEEK_DATA = 3;
const SEEK_HOLE = 4;

function load() {
  const koffi = createRequire(import.meta.url)("koffi") as typeof import("koffi");
  const libc = koffi.load("libc.so.6");
  return {
    errno: () => koffi.errno(),
    lseek: libc.func("int64_t lseek(int fd, int64_t offset, int whence)"),
    mkfifo: libc.func("int mkfifo(const uint8_t *path, unsigned int mode)"),
  };
}

let calls: ReturnType<typeof load> | undefined;

function failure(syscall: string, errno: number): Error {
  const [code] = Object.entries(constants.errno).find(([, number]) => number === errno) ?? [];
  return Object.assign(new Error(`${code}: ${syscall} failed`), { code, syscall });
}

/** The start of the next data or hole at or after `offset`. Undefined past the last data. */
export function seek(descriptor: number, offset: number, to: "data" | "hole"): number | undefined {
  calls ??= load();
  const found = Number(calls.lseek(descriptor, offset, to === "data" ? SEEK_DATA : SEEK_HOLE));
  if (found >= 0) return found;
  const errno = calls.errno();
  if (errno === constants.errno.ENXIO) return undefined;
  throw failure("lseek", errno);
}

export function makePipe(path: string | Buffer): void {
  calls ??= load();
  if (calls.mkfifo(Buffer.concat([Buffer.from(path), Buffer.of(0)]), 0o600) < 0) throw failure("mkfifo", calls.errno());
}
