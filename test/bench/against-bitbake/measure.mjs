import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync, readlinkSync } from "node:fs";
import { setTimeout } from "node:timers/promises";

/** BitBake's server leaves its parent, so processes are recognised by working inside the build folder. */
export function processesIn(folder) {
  return readdirSync("/proc").filter((pid) => {
    try {
      return /^\d+$/.test(pid) && `${readlinkSync(`/proc/${pid}/cwd`)}/`.startsWith(`${folder}/`);
    } catch {
      return false;
    }
  });
}

/** Proportional set size, so that pages shared after a fork count once. */
export function mebibytesOf(pid) {
  try {
    return Number(/^Pss:\s+(\d+)/m.exec(readFileSync(`/proc/${pid}/smaps_rollup`, "utf8"))[1]) / 1024;
  } catch {
    return 0;
  }
}

/** Runs a command to its end, and samples its memory if it is told how often. Frequent samples slow it down. */
export async function measure([program, ...args], { cwd, env }, sampleMilliseconds) {
  let peak = 0;
  const sample = () => {
    const total = processesIn(cwd).reduce((sum, pid) => sum + mebibytesOf(pid), 0);
    peak = Math.max(peak, total);
  };
  const sampler = sampleMilliseconds && setInterval(sample, sampleMilliseconds);
  const output = [];
  const start = performance.now();
  const child = spawn(program, args, { cwd, env, stdio: ["ignore", "pipe", "pipe"] });
  for (const stream of [child.stdout, child.stderr]) stream.on("data", (chunk) => output.push(chunk));
  const [status] = await once(child, "exit");
  const seconds = (performance.now() - start) / 1000;
  clearInterval(sampler);
  for (let waited = 0; processesIn(cwd).length > 0 && waited < 300; waited++) await setTimeout(100);
  if (status !== 0) throw new Error(`${program} ${args.join(" ")} failed:\n${Buffer.concat(output).subarray(-3000)}`);
  return { seconds, memory: peak || undefined };
}

export function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}
