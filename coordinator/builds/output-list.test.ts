import { expect, test } from "vitest";
import { OutputList } from "./output-list.ts";

const [ran, copied, lost] = [false, true, false].map((setscene) => ({ run: { setscene } }));

/** Each step is an agent, what it now has under one name (null for nothing), and the jobs that ran there. */
function settle(...steps) {
  const list = new OutputList();
  for (const [workspace, text, ...writers] of steps) {
    const changed = text === null ? [] : [{ path: "file", mode: 0o644, linkTarget: text }];
    list.apply(
      { folder: "/deploy", changed, removed: text === null ? ["file"] : [], producer: workspace, workspace },
      writers,
    );
  }
  const { outputs, clashes, doubtful } = list.settle(["/deploy"], (lease) => lease === lost);
  return [outputs[0]?.file.linkTarget, ...clashes.map(() => "clash"), ...doubtful.map(() => "doubtful")].join(" ");
}

test.each([
  ["a copy of an earlier state", "new", ["a", "old", ran], ["a", "new", ran], ["b", "old", copied]],
  ["a copy of a removed file", "", ["a", "old", ran], ["a", null, ran], ["b", "old", copied]],
  ["a change to a copy", "new", ["a", "old", ran], ["b", "old", copied], ["b", "new", ran]],
  ["a file that is made again", "old", ["a", "old", ran], ["a", null, ran], ["b", "old", ran]],
  ["equal files of two tasks", "same", ["a", "same", ran], ["b", "same", ran]],
  ["different files of two tasks", "two clash", ["a", "one", ran], ["b", "two", ran]],
  ["a lost run's file", "", ["a", "one", lost]],
  ["a file beside a lost run that is made again", "two", ["a", "one", ran, lost], ["b", "two", ran]],
  ["a copy of a lost run's file", "", ["a", "one", lost], ["b", "one", copied, lost]],
  ["a file beside a lost run", "one doubtful", ["a", "one", ran, lost]],
])("%s gives '%s'", (_, expected, ...steps) => {
  expect(settle(...steps)).toBe(expected);
});
