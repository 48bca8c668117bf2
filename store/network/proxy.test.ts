import { expect, test } from "vitest";
import { proxyFor } from "./proxy.ts";

const proxyOf = (url: string, environment: Record<string, string>) =>
  proxyFor(new URL(url), undefined, environment)?.host;

test("each scheme has its own variable, in either case, and loopback has none", () => {
  const environment = { https_proxy: "http://lower:1", HTTPS_PROXY: "http://upper:2", HTTP_PROXY: "bare:3" };
  const urls = ["https://a.test", "http://a.test", "https://localhost:1", "https://127.0.0.2", "http://[::1]:9"];
  expect(urls.map((url) => proxyOf(url, environment))).toEqual(["lower:1", "bare:3", undefined, undefined, undefined]);
  expect(proxyOf("http://a.test", { https_proxy: "http://lower:1" })).toBeUndefined();
});

test.each([
  ["*", "a.test", true],
  ["farm.test", "farm.test", true],
  ["farm.test", "s3.farm.test", true],
  ["farm.test", "antfarm.test", false],
  ["other, .FARM.test", "s3.farm.test", true],
  ["*.farm.test", "s3.farm.test.", true],
  ["other,", "farm.test", false],
  ["farm.test:443", "farm.test", true],
  ["farm.test:443", "farm.test:9000", false],
  ["192.0.2.0/24", "192.0.2.7", true],
  ["192.0.2.0/30,2.7,192.0.2.0/99,192.0.2.0/x", "192.0.2.7", false],
  ["2001:db8::/32", "[2001:db8::1]", true],
  ["[2001:db8::1]:443", "[2001:db8::1]", true],
  ["2001:db8::2", "[2001:db8::1]", false],
])("no_proxy=%s and %s: direct is %s", (no_proxy, host, direct) => {
  expect(proxyOf(`https://${host}`, { https_proxy: "http://proxy:1", no_proxy })).toBe(direct ? undefined : "proxy:1");
});
