import { readdirSync } from "node:fs";
import { basename, join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { packageRoot } from "../../engine/installation.ts";
import { loadConfiguration } from "../../engine/load-configuration.ts";
import { environmentDump } from "../../engine/recipe/environment-dump.ts";
import { recipeId } from "../../engine/recipe/recipe-info.ts";
import { compareDumps, readDump } from "./environment-dumps.ts";
import { openEmbeddedProject } from "./kept-project.ts";
import { type Release, referenceFolder, releases } from "./reference.ts";

/** Chosen for their classes: build systems, toolchains, kernels, images, SDKs and variants. `a|b`: whichever the release has. */
const recipes = `
  zlib native:zlib nativesdk:zlib busybox glibc gcc-cross gcc-source libgcc binutils-cross-canadian linux-yocto u-boot
  lttng-modules core-image-minimal packagegroup-core-boot meta-toolchain base-files openssl openssh glib-2.0 json-c
  python3 python3-jinja2 python3-cryptography|python3-maturin perl liburi-perl|libtry-tiny-perl go-helloworld librsvg dbus gtk+3 shadow
  liberation-fonts grub-efi`
  .trim()
  .split(/\s+/);

function buildFiles(release: Release): string[] {
  const layer = referenceFolder(release.name, "oe-core/meta");
  const paths = readdirSync(layer, { recursive: true, encoding: "utf8" }).sort();
  return recipes.map((entry) => {
    const [name, variant] = entry.split(":").reverse();
    const path = name
      ?.split("|")
      .map((pn) => paths.find((each) => each.endsWith(".bb") && basename(each, ".bb").split("_")[0] === pn))
      .find(Boolean);
    if (!path) throw new Error(`${release.name} has no recipe ${name}`);
    return recipeId(join(layer, path), variant ?? "", "");
  });
}

describe.each(releases)("-e in $name", (release) => {
  it("shows BitBake's values, functions and histories for the configuration and for recipes of many classes", async () => {
    const project = openEmbeddedProject(release);
    const files = ["", ...buildFiles(release)];
    const probe = join(packageRoot, "test/conformance/probes/environments.py");
    const answer = await project.bitbake([probe], JSON.stringify(files));
    expect(answer.status, answer.stderr).toBe(0);
    const dumps: string[] = JSON.parse(answer.stdout);
    const differences = new Map<string, string>();
    const invocation = { cwd: project.folder, environment: project.environment, startTime: Date.now() };
    const configuration = loadConfiguration(invocation, { history: true, log: ({ message }) => console.log(message) });
    onTestFinished(() => configuration.close());
    let compared = 0;
    for (const [index, file] of files.entries()) {
      if (!file.match(process.env.RECIPES ?? "")) continue;
      const ours = environmentDump(configuration, file ? { recipe: file } : { mc: "" });
      const expected = readDump(dumps[index] ?? "");
      expect(expected.size, `${file}: ${dumps[index]?.slice(0, 500)}`).toBeGreaterThan(1000);
      compared += expected.size;
      for (const [name, text] of compareDumps(expected, readDump(ours))) {
        if (!differences.has(name)) differences.set(name, `${name} in ${file || "the configuration"}: ${text}`);
      }
    }
    console.log([...differences.values()].slice(0, 40).join("\n"));
    console.log(`${release.name}: ${recipes.length} recipes, ${compared} entries, ${differences.size} names differ`);
    expect(differences.size).toBe(0);
  });
});
