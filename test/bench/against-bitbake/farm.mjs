import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";

/** An empty farm of two agents, on this machine's cores. */
export async function startFarm(bakehouse, folder, env) {
  const farm = spawn(process.execPath, [bakehouse, "farm", "up", "--agents=2", "--dir", folder], {
    env,
    stdio: "ignore",
  });
  const ended = once(farm, "exit");
  while (!existsSync(join(folder, "env"))) {
    if (farm.exitCode !== null) throw new Error("The farm did not start");
    await setTimeout(100);
  }
  const settings = readFileSync(join(folder, "env"), "utf8").matchAll(/(BAKEHOUSE_\w+)='?([^'\n]*)/g);
  return {
    access: Object.fromEntries([...settings].map(([, name, value]) => [name, value])),
    async stop() {
      farm.kill();
      await ended;
      rmSync(folder, { recursive: true });
    },
  };
}
