import { spawnSync } from "node:child_process";
import { closeSync, openSync, readSync } from "node:fs";

/** The locale that BitBake runs builds in. */
export const buildLocale = "en_US.UTF-8";

let usable: string | undefined;

/** The names of glibc's locales lie near the start of its archive, and reading them is quicker than asking. */
function isInArchive(): boolean {
  try {
    const [archive, start] = [openSync("/usr/lib/locale/locale-archive", "r"), Buffer.alloc(2 ** 16)];
    readSync(archive, start);
    closeSync(archive);
    return start.includes("en_US.utf8\0");
  } catch {
    return false;
  }
}

function isListed(): boolean {
  const { status, stdout } = spawnSync("locale", ["-a"], { encoding: "utf8" });
  return status !== 0 || /^en_US\.utf-?8$/im.test(stdout);
}

/** The build locale, or one that every machine has. With one that is missing, each shell that starts prints a warning. */
export function usableLocale(): string {
  usable ??= isInArchive() || isListed() ? buildLocale : "C.UTF-8";
  return usable;
}
