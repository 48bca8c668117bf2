import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { create } from "tar";
import { expect, test } from "vitest";
import { temporaryFolder } from "../../test/support/coordinator.ts";
import { dockerEngine } from "../../test/support/services/docker.ts";
import { lacks } from "../../test/support/services/programs.ts";
import { configurationDigest, ensureHostImage, ensureImage, portableId } from "./docker-images.ts";

test("with the containerd store, an image is known by its configuration and not by the engine's id", async () => {
  const cwd = temporaryFolder();
  const digest = "c".repeat(64);
  mkdirSync(join(cwd, "blobs"));
  writeFileSync(join(cwd, "blobs/layer"), Buffer.alloc(100_000));
  writeFileSync(join(cwd, "manifest.json"), JSON.stringify([{ Config: `blobs/sha256/${digest}` }]));
  const engine = {
    info: async () => ({ DriverStatus: [["driver-type", "io.containerd.snapshotter.v1"]] }),
    getImage: () => ({ get: async () => create({ cwd }, ["blobs", "manifest.json"]) }),
  };
  expect(await portableId(engine, `sha256:${"d".repeat(64)}`)).toBe(`sha256:${digest}`);
});

test.skipIf(lacks("docker"))("a real engine's export gives the id that the farm uses for it", async () => {
  const { docker } = await dockerEngine();
  const id = await ensureImage(docker, await ensureHostImage(docker, { links: [["/exported", "tmp"]] }));
  expect(await configurationDigest(await docker.getImage(id).get())).toBe(await portableId(docker, id));
});
