// Reads the limits of the container that this process runs in, under either version of Linux's control groups.
import { readFileSync } from "node:fs";
import { availableParallelism, totalmem } from "node:os";
import { dirname, join } from "node:path";

function read(path: string): string {
  try {
    return readFileSync(path, "utf8");
  } catch {
    return "";
  }
}

/** The folders of this process's group and of those above it, innermost first. Not all need exist. */
function groupFolders(controller: string, root: string): string[] {
  const groups = read(join(root, "proc/self/cgroup"))
    .split("\n")
    .map((line) => line.split(":"));
  const legacy = groups.find(([, controllers]) => controllers?.split(",").includes(controller));
  const top = join(root, "sys/fs/cgroup", legacy ? controller : "");
  const folders = [join(top, (legacy ?? groups.find(([number]) => number === "0"))?.slice(2).join(":") ?? "", ".")];
  for (let folder = folders[0] ?? top; folder.length > top.length; folder = dirname(folder))
    folders.push(dirname(folder));
  return folders;
}

const least = (values: number[]) => Math.min(...values.filter((value) => value > 0));

/** `root` is where /proc and /sys are. */
export function memoryLimit(root = "/"): number {
  const files = groupFolders("memory", root).flatMap((folder) =>
    ["memory.max", "memory.limit_in_bytes"].map((name) => join(folder, name)),
  );
  return least([totalmem(), ...files.map((file) => Number(read(file)))]);
}

export function cpuLimit(root = "/"): number {
  const quotas = groupFolders("cpu", root).map((folder) => {
    const legacy = () => `${read(join(folder, "cpu.cfs_quota_us"))} ${read(join(folder, "cpu.cfs_period_us"))}`;
    const [quota, period] = (read(join(folder, "cpu.max")) || legacy()).trim().split(/\s+/);
    return Math.ceil(Number(quota) / Number(period));
  });
  return least([availableParallelism(), ...quotas]);
}

/** How many processes of this one's group the kernel has killed for lack of memory. */
export function countOomKills(root = "/"): number {
  for (const folder of groupFolders("memory", root)) {
    const events = read(join(folder, "memory.events")) || read(join(folder, "memory.oom_control"));
    if (events) return Number(/^oom_kill (\d+)/m.exec(events)?.[1] ?? 0);
  }
  return 0;
}

/**
 * Kubernetes has the kernel kill every process of a container that runs out of memory. In such a group, gives a way to
 * read what the kernel cannot take back from it, which includes files in memory and the kernel's own tables.
 */
export function sharedFate(root = "/"): (() => number) | undefined {
  const folder = groupFolders("memory", root).find((each) => read(join(each, "memory.oom.group")).trim() === "1");
  if (!folder) return undefined;
  return () => {
    const lines = read(join(folder, "memory.stat")).matchAll(
      /^(?:anon|shmem|slab_unreclaimable|pagetables|kernel_stack) (\d+)/gm,
    );
    return [...lines].reduce((sum, [, bytes]) => sum + Number(bytes), 0);
  };
}
