// Builds deploy/Dockerfile where no registry can be reached: the base is made of this machine's own packages.
import { cpSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { packageRoot } from "../../../engine/installation.ts";
import manifest from "../../../package.json" with { type: "json" };
import { baseImage } from "../../support/services/base-image.ts";
import { needProgram } from "../../support/services/programs.ts";
import { RELEASED } from "../../upgrade/release.ts";
import { run } from "./run.ts";

/** The engine may be a developer's own, with real images and a real farm on it. */
export const TEST_PREFIX = "bakehouse-test";
export const BASE_IMAGE = `${TEST_PREFIX}/node`;
export const imageName = (target, version = manifest.version) => `${TEST_PREFIX}/bakehouse-${target}:${version}`;

/** Adds Node where the official images have it, and lets npm reach the registry that it uses here. */
async function buildBase(engine, build) {
  const packages = readFileSync(join(packageRoot, "deploy/build-packages.txt"), "utf8").match(/^[^#\s]+/gm);
  const system = await baseImage(engine, [...packages, "bubblewrap", "tini", "dpkg"]);
  const context = mkdtempSync(join(tmpdir(), "bakehouse-base-"));
  const files = {
    "usr/local/bin/node": process.execPath,
    "usr/local/lib/npm": dirname(dirname(realpathSync(needProgram("npm")))),
    "var/lib/dpkg/status": "/var/lib/dpkg/status",
    "etc/ssl/certs/ca-certificates.crt": "/etc/ssl/certs/ca-certificates.crt",
  };
  for (const [path, source] of Object.entries(files)) {
    cpSync(source, join(context, "root", path), { recursive: true, dereference: true });
  }
  writeFileSync(
    join(context, "root/usr/local/bin/npm"),
    '#!/bin/sh\nexec node /usr/local/lib/npm/bin/npm-cli.js "$@"\n',
    { mode: 0o755 },
  );
  const registry = (await run("npm", ["config", "get", "registry"])).trim();
  const settings = `npm_config_registry=${registry} NODE_EXTRA_CA_CERTS=/etc/ssl/certs/ca-certificates.crt`;
  writeFileSync(join(context, "Dockerfile"), `FROM ${system}\nCOPY root /\nENV ${settings}\n`);
  await build("-t", BASE_IMAGE, context).finally(() => rmSync(context, { recursive: true }));
}

export async function buildImages(engine) {
  const env = { DOCKER_HOST: engine.host, DOCKER_BUILDKIT: "0" };
  // The host's network is for `npm ci`.
  const build = (...args) => run("docker", ["build", "--network=host", ...args], { cwd: packageRoot, env });
  await buildBase(engine, build);
  const bases = ["BASE_IMAGE", "NODE_IMAGE"].map((name) => `--build-arg=${name}=${BASE_IMAGE}`);
  for (const target of ["agent", "coordinator", "build"]) {
    await build("-f", "deploy/Dockerfile", "--target", target, ...bases, "-t", imageName(target), ".");
  }
}

/** Today's images with the release's files in place of today's, which spares a second `npm ci`. */
export async function buildReleasedImages(engine, release: string): Promise<void> {
  const env = { DOCKER_HOST: engine.host, DOCKER_BUILDKIT: "0" };
  const folders = ["dist", "engine/python/lib", "engine/python/bin", "examples", "proto/bakehouse"];
  const replace = `cd /opt/bakehouse && rm -r ${folders.join(" ")} && cp -r /release/. . && mv deploy/* bin/`;
  const kept = [...folders, "package.json", "deploy/compose-secrets.sh"];
  writeFileSync(join(release, ".dockerignore"), ["*", ...kept.map((path) => `!${path}`)].join("\n"));
  for (const target of ["agent", "coordinator"]) {
    const input = `FROM ${imageName(target)}\nUSER 0\nCOPY . /release\nRUN ${replace}\nUSER 10001:10001\n`;
    const name = imageName(target, RELEASED.version);
    await run("docker", ["build", "--network=none", "-f", "-", "-t", name, release], { env, input });
  }
}
