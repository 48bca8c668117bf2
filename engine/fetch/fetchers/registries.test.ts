import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { fetchSite } from "../../../test/support/fetch-site.ts";

async function npmSite() {
  const site = fetchSite();
  site.write({ "package/index.js": "code" });
  await site.sh("mkdir www; tar -czf www/tool.tgz package");
  const host = await site.serveSecureWeb();
  const integrity = `sha512-${createHash("sha512")
    .update(readFileSync(site.path("www/tool.tgz")))
    .digest("base64")}`;
  return { site, host, integrity, tarball: `https://${host}/tool.tgz` };
}

describe("the registries of programming languages", () => {
  test("a crate goes where Cargo finds vendored ones, with its checksum", async () => {
    const site = fetchSite();
    site.write({ "tool-1.0.0/Cargo.toml": "" });
    await site.sh("mkdir -p www/api/tool/1.0.0; tar -czf www/api/tool/1.0.0/download tool-1.0.0");
    const sum = site.sha256("www/api/tool/1.0.0/download");
    await site.fetch({
      SRC_URI: `crate://${await site.serveSecureWeb()}/api/tool/1.0.0`,
      "SRC_URI[tool-1.0.0.sha256sum]": sum,
    });
    expect(JSON.parse(site.read("out/cargo_home/bitbake/tool-1.0.0/.cargo-checksum.json"))).toEqual({
      files: {},
      package: sum,
    });
  });

  test("before 2.4 a crate needs no checksum, and the recipe's own is known by BPN", async () => {
    const site = fetchSite();
    site.write({ "tool-1.0.0/Cargo.toml": "" });
    await site.sh("mkdir -p www/api/tool/1.0.0; tar -czf www/api/tool/1.0.0/download tool-1.0.0");
    const SRC_URI = `crate://${await site.serveSecureWeb()}/api/tool/1.0.0`;
    await site.fetch({ SRC_URI, BPN: "tool", BB_STRICT_CHECKSUM: "1" }, { dialect: "2.0" });
    expect(site.list("out")).toEqual(["tool-1.0.0"]);
  });

  test("Go modules fill the module cache, from a proxy or from git", async () => {
    const site = fetchSite();
    site.write({ "example.org/Tool@v1.0.0/go.mod": "module one\n" });
    await site.sh("mkdir -p 'www/example.org/!tool/@v'; zip -qr 'www/example.org/!tool/@v/v1.0.0.zip' example.org");
    const revision = await site.commit("lib", { "go.mod": "module two\n", "a b.go": "" });
    const fromGit = `gomodgit://example.org/lib;version=v2.0.0;repo=${await site.serveGit()}/lib;protocol=git;srcrev=${revision}`;
    await site.fetch({
      SRC_URI: `gomod://example.org/Tool;version=v1.0.0 ${fromGit}`,
      GO_MOD_PROXY: await site.serveSecureWeb(),
    });
    const cache = "out/pkg/mod/cache/download/example.org";
    expect(site.read(`${cache}/!tool/@v/v1.0.0.mod`) + site.read(`${cache}/lib/@v/v2.0.0.mod`)).toBe(
      "module one\nmodule two\n",
    );
    expect(await site.sh(`unzip -Z1 ${cache}/lib/@v/v2.0.0.zip`)).toBe(
      "example.org/lib@v2.0.0/a b.go\nexample.org/lib@v2.0.0/go.mod",
    );
  });

  test("npm asks the registry once", async () => {
    const { site, host, integrity, tarball } = await npmSite();
    const release = { name: "tool", version: "1.0.0", dist: { tarball, integrity } };
    site.write({
      "www/tool": JSON.stringify({ name: "tool", "dist-tags": { latest: "1.0.0" }, versions: { "1.0.0": release } }),
    });
    const recipe = { SRC_URI: `npm://${host}/;package=tool;version=1.0.0`, NODE_EXTRA_CA_CERTS: site.path("cert.pem") };
    await site.fetch(recipe, { dialect: "2.8", code: "fetch().download()" });
    await site.fetch({ ...recipe, BB_NO_NETWORK: "1" }, { dialect: "2.8" });
    expect(site.read("out/npm/index.js")).toBe("code");
    expect(site.requests).toEqual(["GET /tool", "GET /tool.tgz"]);
    expect((await site.attempt(recipe, { dialect: "2.18" })).error).toMatch(/^SkipRecipe/);
  });

  test("npmsw lays out node_modules from tarballs and repositories", async () => {
    const { site, integrity, tarball } = await npmSite();
    const revision = await site.commit("lib", { "lib.js": "" });
    const tool = { version: "1.0.0", resolved: tarball, integrity };
    const packages = {
      "": {},
      "node_modules/lib/node_modules/@scope/tool": tool,
      "node_modules/lib": { version: "2.0.0", resolved: `git+file://${site.path("git/lib")}#${revision}` },
      "node_modules/tester": { ...tool, dev: true },
    };
    site.write({
      "lock.json": JSON.stringify({ packages }),
      "bad.json": JSON.stringify({ packages: { "node_modules/../..": tool } }),
    });
    await site.fetch(
      { SRC_URI: `npmsw://${site.path("lock.json")}`, S: site.path("out"), SRCREV: "other" },
      { dialect: "2.8" },
    );
    expect(await site.sh("cd out; find -name '*.js*' | sort | xargs")).toBe(
      "./node_modules/lib/lib.js ./node_modules/lib/node_modules/@scope/tool/index.js ./npm-shrinkwrap.json",
    );
    expect((await site.attempt({ SRC_URI: `npmsw://${site.path("bad.json")}` }, { dialect: "2.8" })).error).toMatch(
      /^ParameterError/,
    );
  });
});
