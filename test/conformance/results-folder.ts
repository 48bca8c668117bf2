// What a run leaves for the next one, and shares between the test files that run side by side.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import * as fs from "node:fs";
import { createServer } from "node:net";
import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { setTimeout } from "node:timers/promises";
import { referenceFolder } from "./reference-folder.ts";

export const cacheRoot = resolve(process.env.RESULTS || join(homedir(), ".cache/bakehouse-conformance"));

/** OpenEmbedded refuses root, so root runs both tools as the owner of the folder of results. */
export function account(): { uid?: number; gid?: number } {
  if (process.getuid?.() !== 0) return {};
  const { uid, gid } = fs.statSync(cacheRoot);
  if (uid === 0 || gid === 0) {
    throw new Error(`OpenEmbedded does not run as root: give ${cacheRoot} to an ordinary user and that user's group`);
  }
  return { uid, gid };
}

export function handOver(folder: string): void {
  const { uid, gid = 0 } = account();
  if (uid === undefined) return;
  for (const name of ["", ...fs.readdirSync(folder, { recursive: true, encoding: "utf8" })]) {
    try {
      fs.lchownSync(join(folder, name), uid, gid);
    } catch (error) {
      // BitBake's server removes its lock and socket after its client has ended.
      if ((error as NodeJS.ErrnoException).code !== "ENOENT") throw error;
    }
  }
}

/** Waits until no other test holds this name, and gives the way to release it. So does the end of the process. */
export async function claim(name: string): Promise<() => void> {
  const address = `\0bakehouse-${createHash("sha256").update(`${cacheRoot} ${name}`).digest("hex")}`;
  for (;;) {
    const server = createServer().listen(address).unref();
    try {
      await once(server, "listening");
      return () => void server.close();
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "EADDRINUSE") throw error;
      await setTimeout(500);
    }
  }
}

/** BitBake writes byte code and parser tables beside its code, so it runs from a copy that has them already. */
export function compiledBitbake(checkout: string): string {
  const source = fs.realpathSync(referenceFolder(checkout));
  const copy = join(cacheRoot, "bitbakes", checkout.replaceAll("/", "-"));
  if (fs.existsSync(copy)) return copy;
  const draft = `${copy}.${process.pid}`;
  const filter = (path: string) => !/\/(toaster|\.git|doc)$/.test(path);
  fs.cpSync(source, draft, { recursive: true, verbatimSymlinks: true, filter });
  const script = "import compileall, bb.codeparser; compileall.compile_dir('.', quiet=2)";
  execFileSync("python3", ["-W", "ignore", "-c", script], { cwd: join(draft, "lib"), stdio: "pipe" });
  try {
    fs.renameSync(draft, copy);
  } catch (error) {
    // Another test file was quicker.
    if (!fs.existsSync(copy)) throw error;
    fs.rmSync(draft, { recursive: true });
  }
  return copy;
}
