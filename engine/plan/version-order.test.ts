import fc from "fast-check";
import { beforeEach, expect, test } from "vitest";
import { workspace } from "../../test/support/workspace.ts";
import { versionOrder } from "./version-order.ts";

let compareVersions: ReturnType<typeof versionOrder>;
beforeEach(() => {
  compareVersions = versionOrder(workspace().configure().session);
});

const compare = (a, b) => Math.sign(compareVersions({ pe: "", pv: a, pr: "" }, { pe: "", pv: b, pr: "" }));

test("orders versions by tilde, end, number, word and punctuation", () => {
  const ascending = [
    "1.0~rc1",
    "1.0",
    "1.0a",
    "1.0+git",
    "1.0.1",
    "1.9",
    "1.10",
    "1.99999999999999999998",
    "1.99999999999999999999",
  ];
  expect([...ascending].reverse().sort(compare)).toEqual(ascending);
  expect(compare("1.01", "1.1")).toBe(0);
});

test("the epoch comes before the version, and the revision after it", () => {
  expect(compareVersions({ pe: "1", pv: "1", pr: "r0" }, { pe: "", pv: "9", pr: "r0" })).toBeGreaterThan(0);
  expect(compareVersions({ pe: "", pv: "1", pr: "r2" }, { pe: "0", pv: "1", pr: "r10" })).toBeLessThan(0);
});

test("is a total order", () => {
  const version = fc.string({ unit: fc.constantFrom(..."019ab.~+"), maxLength: 5 });
  const property = fc.property(version, version, version, (a, b, c) => {
    expect(compare(a, b) + compare(b, a)).toBe(0);
    if (compare(a, b) <= 0 && compare(b, c) <= 0) expect(compare(a, c)).toBeLessThanOrEqual(0);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});
