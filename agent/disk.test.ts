import { expect, onTestFinished, test, vi } from "vitest";
import { Disk } from "./disk.ts";

const free = vi.hoisted(() => ({ gibibytes: 50 }));
vi.mock("node:fs", () => ({
  statfsSync: () => ({ bavail: free.gibibytes, blocks: 100, bsize: 1024 ** 3, files: 0, ffree: 0 }),
}));

test("a disk that was full a moment ago explains a failure, and one that had room all along does not", () => {
  vi.useFakeTimers({ toFake: ["setInterval", "performance"] });
  onTestFinished(() => void vi.useRealTimers());
  const disk = new Disk("/work");
  disk.watch();
  const explains = (logTail: string) => disk.explains({ succeeded: false, exitCode: 1, logTail });
  const noSpace = "ld: final link failed: No space left on device";
  expect([noSpace, "cp: Disk quota exceeded"].map(explains)).toEqual([false, true]);
  for (const gibibytes of [0, 50]) {
    free.gibibytes = gibibytes;
    vi.advanceTimersByTime(1000);
  }
  expect([noSpace, "syntax error"].map(explains)).toEqual([true, false]);
  vi.advanceTimersByTime(3_600_000);
  expect(explains(noSpace)).toBe(false);
});
