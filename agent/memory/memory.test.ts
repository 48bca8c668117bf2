import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { availableParallelism, tmpdir, totalmem } from "node:os";
import { dirname, join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { describe, expect, onTestFinished, test } from "vitest";
import { Admission } from "./admission.ts";
import { countOomKills, cpuLimit, memoryLimit, sharedFate } from "./control-group.ts";

const MIB = 1024 ** 2;

function system(files) {
  const root = mkdtempSync(join(tmpdir(), "control-group-"));
  onTestFinished(() => rmSync(root, { recursive: true }));
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), `${text}\n`);
  }
  return root;
}

describe("the limits are the container's", () => {
  test("with control groups 2, also where a group above sets them", () => {
    const root = system({
      "proc/self/cgroup": "0::/pod/agent",
      "sys/fs/cgroup/pod/agent/memory.max": "max",
      "sys/fs/cgroup/pod/agent/memory.events": "oom 5\noom_kill 2",
      "sys/fs/cgroup/pod/agent/cpu.max": "max 100000",
      "sys/fs/cgroup/pod/memory.max": 1024 * MIB,
      "sys/fs/cgroup/pod/cpu.max": "50000 100000",
    });
    expect([memoryLimit(root), cpuLimit(root), countOomKills(root)]).toEqual([1024 * MIB, 1, 2]);
  });

  test("with control groups 1, where the container sees its own group at the top", () => {
    const root = system({
      "proc/self/cgroup": "4:memory:/docker/abc\n3:cpu,cpuacct:/docker/abc\n0::/",
      "sys/fs/cgroup/memory/memory.limit_in_bytes": 512 * MIB,
      "sys/fs/cgroup/memory/memory.oom_control": "oom_kill_disable 0\noom_kill 1",
      "sys/fs/cgroup/cpu/cpu.cfs_quota_us": -1,
      "sys/fs/cgroup/cpu/cpu.cfs_period_us": 100_000,
    });
    expect([memoryLimit(root), cpuLimit(root), countOomKills(root)]).toEqual([512 * MIB, availableParallelism(), 1]);
  });

  test("or else the machine's", () => {
    expect(memoryLimit(system({}))).toBe(totalmem());
  });
});

test("where the kernel would kill the whole container, a task goes sooner, and files in memory count", async () => {
  const group = (flag) =>
    system({
      "proc/self/cgroup": "0::/",
      "sys/fs/cgroup/memory.oom.group": flag,
      "sys/fs/cgroup/memory.stat": `anon ${500 * MIB}\nfile ${900 * MIB}\nshmem ${380 * MIB}\nanon_thp ${400 * MIB}`,
    });
  const evicted = [];
  for (const flag of [0, 1]) {
    const admission = new Admission(1024 * MIB, () => 100 * MIB, sharedFate(group(flag)));
    const demand = { expectedBytes: 0, alone: false, evict: () => evicted.push(flag) };
    (await admission.admit(demand, new AbortController().signal)).observe(400 * MIB);
    admission.update("sandbox", 0);
  }
  expect(evicted).toEqual([1]);
  expect(sharedFate(group(1))()).toBe(880 * MIB);
});

describe("admission in 1 GiB", () => {
  function agent() {
    const admission = new Admission(1024 * MIB, () => 100 * MIB);
    const [running, evicted] = [new Map(), []];
    async function ask(name, mebibytes, { alone = false, signal = new AbortController().signal } = {}) {
      const demand = { expectedBytes: mebibytes * MIB, alone, evict: () => evicted.push(name) };
      admission.admit(demand, signal).then(
        (claim) => running.set(name, claim),
        () => {},
      );
      await setImmediate();
    }
    async function end(name) {
      admission.release(running.get(name));
      running.delete(name);
      await setImmediate();
    }
    return { admission, running, evicted, ask, end, names: () => [...running.keys()].join("") };
  }

  test("holds back two of four tasks of 300 MiB, and starts them in order", async () => {
    const { ask, end, names } = agent();
    for (const name of "abcd") await ask(name, 300);
    await ask("e", 1);
    expect(names()).toBe("ab");
    await end("a");
    expect(names()).toBe("bc");
  });

  test("lets one task run whatever it is said to need, and one that must be alone has the agent", async () => {
    const { ask, end, names } = agent();
    await ask("a", 5000);
    await ask("b", 1, { alone: true });
    await ask("c", 1);
    expect(names()).toBe("a");
    await end("a");
    expect(names()).toBe("b");
    await end("b");
    expect(names()).toBe("c");
  });

  test("a cancelled task blocks none behind it", async () => {
    const { ask, names } = agent();
    const canceller = new AbortController();
    await ask("a", 500);
    await ask("b", 500, { signal: canceller.signal });
    await ask("c", 10);
    canceller.abort();
    await setImmediate();
    expect(names()).toBe("ac");
  });

  test("evicts only the largest when the tasks outgrow it", async () => {
    const { admission, ask, running, evicted } = agent();
    for (const name of "ab") await ask(name, 0);
    running.get("a").observe(300 * MIB);
    running.get("b").observe(500 * MIB);
    admission.update("sandbox", 50 * MIB);
    expect(evicted).toEqual([]);
    for (const _ of [1, 2]) admission.update("sandbox", 100 * MIB);
    expect([evicted, running.get("b").hadCompany]).toEqual([["b"], true]);
  });
});
