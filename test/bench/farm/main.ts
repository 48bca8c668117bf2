import { chmodSync, mkdtempSync, rmSync } from "node:fs";
import { cpus, loadavg, tmpdir } from "node:os";
import { join } from "node:path";
import { largeArtifact } from "./large-artifact.ts";
import { lattice } from "./lattice.ts";
import { scale } from "./scale.ts";
import { soak } from "./soak.ts";

const benchmarks = { lattice, artifact: largeArtifact, soak, scale };
const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(benchmarks);

console.log(`${cpus().length} x ${cpus()[0].model}, Node ${process.version}`);
for (const name of chosen) {
  if (!Object.hasOwn(benchmarks, name)) throw new Error(`Choose from ${Object.keys(benchmarks).join(", ")}`);
  console.log(`\n${name} (load before it: ${loadavg()[0].toFixed(1)})`);
  const folder = mkdtempSync(join(tmpdir(), "bakehouse-bench-"));
  chmodSync(folder, 0o755);
  try {
    await benchmarks[name](folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
