// OpenEmbedded keeps some results out of the shared state: images, SDKs and all that `externalsrc` builds. A farm's
// client needs them as artifacts all the same, so that its own setscene tasks install them and write their manifests.
import type { DataStore } from "../datastore/datastore.ts";
import type { RunnerJob } from "./contracts.ts";

function skipsArtifact(d: DataStore, task: string): boolean {
  const inTask = d.createCopy();
  inTask.setVar("OVERRIDES", `task-${task.slice(3).replaceAll("_", "-")}:${d.getVar("OVERRIDES", false) ?? ""}`);
  return inTask.get("SSTATE_SKIP_CREATION") === "1";
}

/** Called after signing, so no hash sees it. Such an artifact never lies in `SSTATE_DIR`, and so reaches no cache. */
export function applyHandover(d: DataStore, { handoverFolder, setscene, task }: RunnerJob): void {
  if (!handoverFolder) return;
  if (setscene) d.setVar("SSTATE_DIR", handoverFolder);
  else if (skipsArtifact(d, task)) {
    d.delVar("SSTATE_SKIP_CREATION");
    d.setVar("SSTATE_PKG", `${handoverFolder}/\${SSTATE_PKGNAME}`);
    // Such a task's output says nothing about what it has done, so it must not count as equivalent to another's.
    d.setVar("sstate_report_unihash", "    pass\n");
  }
}
