import { beforeEach, describe, expect, test } from "vitest";
import { blobOf } from "../../store/blob.ts";
import { openCache } from "../../test/support/cache.ts";
import { DownloadClaims } from "./download-claims.ts";

const PLATFORM = "x64/image";
const DAY = 86_400;
const noRoots = async () => [];
const keyOf = (name) => ({ unihash: blobOf(Buffer.from(name)).digest, task: "do_deploy", recipe: name });

let farm = null;
let cache = null;
beforeEach(async () => {
  farm = await openCache();
  cache = farm.cache;
});

/** Each has 100 bytes. */
async function publish(name, team = "a", text = name) {
  const file = await farm.file(team, `ab/${keyOf(name).unihash}.tgz`, text.padEnd(100));
  await cache.artifacts.publish(team, PLATFORM, { ...keyOf(name), files: [file], version: "1" }, "publisher");
  cache.release("publisher");
  return file;
}

async function find(...question) {
  const latest = (await cache.artifacts.versions(...question)).map(([first]) => first);
  for (const artifact of latest.filter(Boolean)) await cache.artifacts.touch(artifact);
  return latest;
}

/** Those of the names that a build finds whole. It holds them until it is released. */
async function found(names, build = "looker", teams = ["a"]) {
  const artifacts = await find(teams, PLATFORM, names.map(keyOf), build);
  for (const artifact of artifacts.filter(Boolean)) {
    expect(await cache.blobs.verify(artifact.team, artifact.files[0].blob.digest)).toBe("sound");
  }
  cache.release("looker");
  return names.filter((_, index) => artifacts[index]);
}

describe("the index", () => {
  test("serves only the teams that may read, by name and by digest, and the own team first", async () => {
    const { blob } = await publish("zlib", "a");
    expect(await found(["zlib"], "looker", ["b"])).toEqual([]);
    expect(await cache.blobs.locate(["b"], [blob.digest])).toEqual([]);
    expect(await cache.blobs.locate(["b", "a"], [blob.digest])).toHaveLength(1);
    expect(await cache.blobs.prepare("b", [blob])).toMatchObject([{ url: expect.stringContaining("/blobs/b/") }]);
    await publish("zlib", "b", "b's own");
    expect(await find(["b", "a"], PLATFORM, [keyOf("zlib")])).toMatchObject([{ team: "b" }]);
  });

  test("never mixes platforms, but offers an imported file to all", async () => {
    const file = await publish("zlib");
    const onArm = async () => (await find(["a"], "arm64/image", [keyOf("zlib")]))[0];
    expect(await onArm()).toBeUndefined();
    await cache.artifacts.import("a", [file]);
    expect((await onArm()).files).toEqual([file]);
  });

  test("keeps apart the artifacts of recipes with equal hashes", async () => {
    await publish("zlib");
    expect(await find(["a"], PLATFORM, [{ ...keyOf("zlib"), recipe: "twin" }])).toEqual([undefined]);
  });

  test("keeps an artifact for each of many recipes with one hash, and the latest runs of each", async () => {
    const files = [await publish("zlib")];
    const publishAs = (recipe, version) =>
      cache.artifacts.publish("a", PLATFORM, { ...keyOf("zlib"), recipe, files, version });
    const names = Array.from({ length: 50 }, (_, number) => `twin${number}`);
    for (const name of names) await Promise.all([publishAs(name, "1"), publishAs("zlib", name)]);
    await cache.artifacts.import("a", files);
    const keys = ["zlib", ...names].map((recipe) => ({ ...keyOf("zlib"), recipe }));
    const runs = (await cache.artifacts.versions(["a"], PLATFORM, keys)).map((all) =>
      all.filter(({ version }) => version),
    );
    expect(runs.map(({ length }) => length)).toEqual([32, ...names.map(() => 1)]);
  });

  test("lets the oldest runs go when a record has no room for another", async () => {
    const files = [await publish("image")];
    const origin = { build: "b", submitTime: 0, time: 0, basis: { large: "x".repeat(400_000) } };
    for (const version of ["2", "3", "4"]) {
      await cache.artifacts.publish("a", PLATFORM, { ...keyOf("image"), files, version, origin });
    }
    const [runs] = await cache.artifacts.versions(["a"], PLATFORM, [keyOf("image")]);
    expect(runs.map(({ version }) => version)).toEqual(["4", "3"]);
  });

  test("serves an entry of the first release to the recipes that its files name", async () => {
    const { unihash, task } = keyOf("one");
    const names = ["one", "two"].map((recipe) => `sstate:${recipe}:all:1:r0:all:12:${unihash}_deploy.tar.zst`);
    const files = await Promise.all([...names, `plain-${unihash}.tgz`].map((name) => farm.file("a", name, name)));
    await cache.artifacts.index.add("a", unihash, JSON.stringify([PLATFORM, task]), files.slice(0, 2));
    await cache.artifacts.index.add("a", unihash, JSON.stringify([PLATFORM, "do_stage"]), files.slice(2));
    const keys = ["one", "two", "three"].map((recipe) => ({ unihash, task, recipe }));
    const answers = await find(["a"], PLATFORM, [...keys, { unihash, task: "do_stage", recipe: "three" }]);
    expect(answers.map((answer) => answer?.files)).toEqual([[files[0]], [files[1]], undefined, [files[2]]]);
  });

  test("gives a lone signature file to the mirror, and to no build", async () => {
    const file = await farm.file("a", `ab/${keyOf("image").unihash}.tar.zst.siginfo`, "x");
    await cache.artifacts.publish("a", PLATFORM, { ...keyOf("image"), files: [file], version: "1" });
    expect(await found(["image"])).toEqual([]);
    expect(await cache.artifacts.findFile(["a"], file.path)).toMatchObject({ file });
  });

  test("refuses a path that leaves its folder", async () => {
    const file = await farm.file("a", "../up", "x");
    await expect(cache.artifacts.publish("a", PLATFORM, { ...keyOf("x"), files: [file] })).rejects.toThrow(
      /plain path/,
    );
  });

  test("never shares a download under a checksum that it does not have", async () => {
    const file = await farm.file("a", "lua.tgz", "wrong bytes");
    const key = `sha256:${keyOf("right bytes").unihash}`;
    await expect(cache.downloads.publish("a", file, key)).rejects.toThrow(/does not match/);
    await cache.downloads.import("a", [file]);
    expect(await cache.downloads.find(["a"], "lua.tgz", key)).toBeUndefined();
    expect(await cache.downloads.find(["a"], "lua.tgz", `sha256:${file.blob.digest}`)).toEqual(file);
  });
});

describe("damage", () => {
  test("a report drops a damaged blob with its entry, and nothing that is sound", async () => {
    const [sound, damaged] = [await publish("sound"), await publish("damaged")];
    farm.spoil("a", damaged, "cut");
    for (const file of [sound, damaged]) await cache.discardIfDamaged(["b", "a"], file);
    expect(await found(["sound", "damaged"])).toEqual(["sound"]);
    expect(await cache.blobs.prepare("a", [damaged.blob])).toHaveLength(1);
  });

  test("verify finds what is cut short, changed or missing", async () => {
    const names = ["sound", "short", "changed", "missing"];
    const [, short, changed, missing] = await Promise.all(names.map((name) => publish(name)));
    farm.spoil("a", short, "short");
    farm.spoil("a", changed, "Changed".padEnd(100));
    await farm.store.remove("a", missing.blob.digest);
    expect(await cache.verify()).toEqual([{ team: "a", blobs: 3, damagedBlobs: 2, droppedEntries: 3 }]);
    expect(await found(names)).toEqual(["sound"]);
  });
});

describe("pruning", () => {
  test("during a build keeps what that build and both branches in use need", async () => {
    const names = ["common", "on-main", "on-release", "abandoned", "of-the-build"];
    for (const name of names) await publish(name);
    farm.passDays(40);
    await found(["of-the-build"], "long-build");
    farm.passDays(20);
    await found(["common", "on-release"]);
    farm.passDays(5);
    await found(["common", "on-main"]);

    expect(await cache.collect(noRoots, { unusedSeconds: 10 * DAY })).toMatchObject([
      { removedEntries: 1, keptBytes: 400 },
    ]);
    expect(await found(names)).toEqual(names.filter((name) => name !== "abandoned"));
  });

  test("to a quota keeps a second branch in use before a newer one that is not", async () => {
    const names = ["on-release", "on-main", "abandoned"];
    for (const name of names) {
      await publish(name);
      farm.passDays(1);
    }
    await found(["on-release"]);
    farm.passDays(1);
    await found(["on-main"], "running-build");
    await farm.teams.set("a", { quotaBytes: 200 });
    await cache.collect(noRoots);
    expect(await found(names)).toEqual(["on-release", "on-main"]);
  });

  test("to a quota takes the longest unused first, and a dry run takes nothing", async () => {
    for (const name of ["first", "second", "third"]) {
      await publish(name);
      farm.passDays(1);
    }
    await publish("first", "other");
    await found(["first"]);
    await farm.teams.set("a", { quotaBytes: 250 });
    const pruning = [
      { team: "a", removedBytes: 100 },
      { team: "other", removedBytes: 0 },
    ];
    expect(await cache.collect(noRoots, { dryRun: true })).toMatchObject(pruning);
    expect(await cache.stats("a")).toMatchObject([{ artifacts: 3, artifactBytes: 300, quotaBytes: 250 }]);
    expect(await cache.collect(noRoots)).toMatchObject(pruning);
    expect(await found(["first", "second", "third"])).toEqual(["first", "third"]);
  });

  test("to a quota that builds' records alone exceed holds the rest to it, unlike a size that is asked for", async () => {
    const names = ["first", "second", "third"];
    for (const name of names) {
      await publish(name);
      farm.passDays(1);
    }
    const { blob } = await farm.file("a", "image", "x".repeat(300));
    const roots = async () => [{ team: "a", digest: blob.digest }];
    await farm.teams.set("a", { quotaBytes: 250 });
    await cache.collect(roots);
    expect(await found(names)).toEqual(["second", "third"]);
    expect(await cache.collect(roots, { maxBytes: 250 })).toMatchObject([{ removedEntries: 2, keptBytes: 300 }]);
  });

  test("keeps a blob that another entry, a record or an upload still needs", async () => {
    await publish("old", "a", "same bytes");
    const [named, promised, stray] = await Promise.all(["1", "2", "3"].map((text) => farm.file("a", "x", text)));
    farm.passDays(30);
    await publish("new", "a", "same bytes");
    const young = await farm.file("a", "x", "4");
    await cache.blobs.prepare("a", [promised.blob]);
    await cache.collect(async () => [{ team: "a", digest: named.blob.digest }], { unusedSeconds: DAY });
    const kept = await Promise.all([named, promised, young, stray].map(({ blob }) => cache.blobs.has("a", blob)));
    expect(kept).toEqual([true, true, true, false]);
    expect(await found(["old", "new"])).toEqual(["new"]);
  });

  test("at any moment of a lookup leaves the artifact whole or gone", async () => {
    const outcomes = new Set();
    for (const step of ["list", "remove"]) {
      await publish(step);
      farm.passDays(30);
      const original = farm.store[step];
      let lookup = null;
      farm.store[step] = function (...args) {
        lookup ??= found([step], "build");
        return original.apply(this, args);
      };
      await cache.collect(noRoots, { maxBytes: 0 });
      farm.store[step] = original;
      expect(await found([step])).toEqual(await lookup);
      outcomes.add((await lookup).length);
    }
    expect([...outcomes].sort()).toEqual([0, 1]);
  });
});

test("a download is one workspace's until it releases it or is closed", () => {
  const claims = new DownloadClaims();
  const open = new Set(["one", "two"]);
  const claim = (workspace, team = "a") => claims.claim([team, "lua.tgz", "key"], workspace, (id) => open.has(id));
  expect([claim("one"), claim("one"), claim("two"), claim("two", "b")]).toEqual([true, true, false, true]);
  claims.release(["a", "lua.tgz", "key"], "two");
  expect(claim("two")).toBe(false);
  open.delete("one");
  expect(claim("two")).toBe(true);
});
