import { existsSync, lstatSync, mkdirSync, readdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { setAsideFolder } from "../../engine/config/carried-bitbake.ts";
import { UserError } from "../../engine/errors.ts";
import { pythonLibrary } from "../../engine/installation.ts";
import { commandNames, forwarder, isForwarder, isOurLibrary } from "./commands-folder.ts";
import { GitCheckout, isHiddenByGit } from "./git-checkout.ts";

const entryAt = (path: string) => lstatSync(path, { throwIfNoEntry: false });

/** BitBake's other programs stay: `bitbake-setup` and `git-make-shallow` work with our library. */
const replacedPaths = () => ["lib", ...commandNames().map((name) => `bin/${name}`)];

function removeOurs(folder: string): void {
  for (const path of replacedPaths().map((name) => join(folder, name))) {
    const isOurs = entryAt(path)?.isSymbolicLink() ? isOurLibrary(path) || isLostLibrary(path) : isForwarder(path);
    if (isOurs) rmSync(path);
  }
}

const isLostLibrary = (link: string) => link.endsWith("/lib") && !existsSync(link);

function moveAll(from: string, to: string): void {
  const present = replacedPaths().filter((path) => entryAt(join(from, path)));
  const taken = present.find((path) => entryAt(join(to, path)));
  if (taken) throw new UserError(`Both ${join(from, taken)} and ${join(to, taken)} exist. Remove the older one.`);
  for (const path of present) {
    mkdirSync(dirname(join(to, path)), { recursive: true });
    renameSync(join(from, path), join(to, path));
  }
}

export const isSwitched = (folder: string): boolean =>
  existsSync(join(folder, setAsideFolder)) || isForwarder(join(folder, "bin/bitbake")) || isHiddenByGit(folder);

/** Puts our commands and library in the place of BitBake's. What git cannot bring back is set aside. */
export function switchFolder(folder: string): void {
  const aside = join(folder, setAsideFolder);
  mkdirSync(folder, { recursive: true });
  GitCheckout.around(folder)?.hide([...replacedPaths(), setAsideFolder]);
  mkdirSync(aside, { recursive: true });
  removeOurs(folder);
  moveAll(folder, aside);
  mkdirSync(join(folder, "bin"), { recursive: true });
  for (const name of commandNames()) writeFileSync(join(folder, "bin", name), forwarder(name), { mode: 0o755 });
  symlinkSync(pythonLibrary, join(folder, "lib"));
}

export function restoreFolder(folder: string): void {
  const aside = join(folder, setAsideFolder);
  const checkout = GitCheckout.around(folder);
  removeOurs(folder);
  moveAll(aside, folder);
  checkout?.reveal();
  for (const made of [join(aside, "bin"), aside, join(folder, "bin"), folder]) {
    if (existsSync(made) && readdirSync(made).length === 0) rmSync(made, { recursive: true });
  }
}
