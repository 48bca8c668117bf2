import { execFileSync } from "node:child_process";
import { realpathSync } from "node:fs";

/** Ninja takes part in a jobserver from 1.13 on, and Debian's is older. */
export const newestNinja = () =>
  realpathSync(execFileSync("sh", ["-c", "command -v ninja-newest"], { encoding: "utf8" }).trim());

/** A shell command that notes its start and its end in `log`. */
export const countedJob = (log, name, seconds = 0.3) =>
  `echo +${name} >> ${log}; sleep ${seconds}; echo -${name} >> ${log}`;

/** The most jobs that ran at once, among those whose names start with `prefix`. */
export function mostAtOnce(log, prefix = "") {
  let [running, most] = [0, 0];
  for (const line of log.split("\n").filter((each) => each.slice(1).startsWith(prefix) && each)) {
    running += line[0] === "+" ? 1 : -1;
    most = Math.max(most, running);
  }
  return most;
}
