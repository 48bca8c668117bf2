import { join } from "node:path";
import { buildSync } from "esbuild";
import type { PlannedTask } from "../../../engine/drive/planner.ts";
import { packageRoot } from "../../../engine/installation.ts";
import { BuildFolder } from "../../conformance/planning/build-folder.ts";

const local = 'BB_NO_NETWORK = "1"\nCONNECTIVITY_CHECK_URIS = ""\nCONF_VERSION = "2"\nMACHINE = "qemux86-64"\n';

/** Planned by Bakehouse from the checkouts under `REFERENCE`, once: it is kept with the conformance results. */
export function realGraph(target: string): Promise<PlannedTask[]> {
  const folder = new BuildFolder({
    name: "scarthgap-simulation",
    bitbake: "scarthgap/bitbake",
    layers: ["scarthgap/oe-core/meta"],
    files: { "conf/local.conf": local },
    requests: {},
  });
  return folder.kept(`tasks of ${target}`, async () => {
    const outfile = join(packageRoot, "dist/record-tasks.mjs");
    const entryPoints = [join(packageRoot, "test/bench/scheduler/record-tasks.ts")];
    buildSync({ entryPoints, outfile, bundle: true, format: "esm", platform: "node", packages: "external" });
    const { status, output } = await folder.node([outfile, target]);
    if (status !== 0) throw new Error(`${target} could not be planned:\n${output}`);
    return JSON.parse(folder.take("tasks.json"));
  });
}
