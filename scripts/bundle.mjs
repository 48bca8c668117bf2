// Makes dist/: the programs, the web page and the engine's digest.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { bundlePortable } from "./bundle-portable.mjs";
import { bundlePrograms } from "./bundle-programs.mjs";

const root = fileURLToPath(new URL("..", import.meta.url));

rmSync(join(root, "dist"), { recursive: true, force: true });
await bundlePrograms(root);
await build({
  entryPoints: ["page.ts", "style.css"].map((name) => join(root, "coordinator/web/page", name)),
  outdir: join(root, "dist/web"),
  bundle: true,
  format: "esm",
  target: "es2023",
  logLevel: "warning",
});

const engineSources = readdirSync(join(root, "engine"), { recursive: true }).filter((file) =>
  /(?<!\.test)\.(ts|py)$/.test(file),
);
const digest = createHash("sha256");
for (const file of engineSources.sort()) digest.update(readFileSync(join(root, "engine", file)));
writeFileSync(join(root, "dist/engine-digest"), digest.digest("hex"));
bundlePortable(root);

// A user who cannot write to the installation would otherwise compile our Python at every start.
spawnSync(process.env.BAKEHOUSE_PYTHON || "python3", ["-m", "compileall", "-q", join(root, "engine/python/lib")]);
