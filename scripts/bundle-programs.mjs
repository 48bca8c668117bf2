// Each `NAME.main.ts` becomes `dist/NAME.js`, which starts `dist/bundles/NAME.js` from V8's compiled form of it.
import { chmodSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { setFlagsFromString } from "node:v8";
import { Script } from "node:vm";
import { build } from "esbuild";

const sourceFolders = ["engine", "coordinator", "agent", "cli"];
// Sandboxes see dist/ without node_modules, so the small libraries that run there are bundled.
const bundledLibraries = new Set([
  "commander",
  "fastest-levenshtein",
  "log-update",
  "p-limit",
  "picocolors",
  "tinyqueue",
  "ws",
]);

/** V8 checks only its own version and flags, so another Node is not offered the compiled code. */
const starter = (name) => `#!/usr/bin/env node
const { readFileSync } = require("node:fs");
const { Script } = require("node:vm");
const filename = __dirname + "/bundles/${name}.js";
const isSameNode = process.version + process.arch === "${process.version}${process.arch}";
const cachedData = isSameNode ? readFileSync(filename + ".v8") : undefined;
const script = new Script(readFileSync(filename, "utf8"), { filename, cachedData });
script.runInThisContext()(require, require("node:url").pathToFileURL(filename).href);
`;

function compiledForm(filename) {
  // All functions, not only those that run while loading. The flags must be back as they were when the form is taken.
  setFlagsFromString("--no-lazy");
  const script = new Script(readFileSync(filename, "utf8"), { filename });
  setFlagsFromString("--lazy");
  return script.createCachedData();
}

export async function bundlePrograms(root) {
  const entryPoints = sourceFolders
    .flatMap((folder) => readdirSync(join(root, folder), { recursive: true }).map((file) => join(root, folder, file)))
    .filter((file) => file.endsWith(".main.ts"))
    .map((file) => ({ in: file, out: basename(file, ".main.ts") }));
  const manifest = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  const libraries = Object.keys({ ...manifest.dependencies, ...manifest.optionalDependencies });
  await build({
    entryPoints,
    outdir: join(root, "dist/bundles"),
    bundle: true,
    format: "cjs",
    platform: "node",
    target: "node20",
    external: libraries.filter((name) => !bundledLibraries.has(name)),
    supported: { "dynamic-import": false },
    define: { "import.meta.url": "__bundleUrl" },
    banner: { js: '(function (require, __bundleUrl) { "use strict";' },
    footer: { js: "})" },
    logLevel: "warning",
  });
  writeFileSync(join(root, "dist/package.json"), '{ "type": "commonjs" }\n');
  for (const { out: name } of entryPoints) {
    const bundle = join(root, "dist/bundles", `${name}.js`);
    writeFileSync(`${bundle}.v8`, compiledForm(bundle));
    writeFileSync(join(root, "dist", `${name}.js`), starter(name));
  }
  chmodSync(join(root, "dist/bakehouse.js"), 0o755);
}
