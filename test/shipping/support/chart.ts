import { join } from "node:path";
import { parseAllDocuments } from "yaml";
import { packageRoot } from "../../../engine/installation.ts";
import { needProgram } from "../../support/services/programs.ts";
import { run } from "./run.ts";

export const chart = join(packageRoot, "charts/bakehouse");

/** Neither command asks a cluster anything. */
export const helm = (...args) => run(needProgram("helm"), args, { env: { KUBECONFIG: "/dev/null" } });

export const render = (...args) => renderFrom(chart, ...args);

export async function renderFrom(folder, ...args) {
  const text = await helm("template", "farm", folder, "--namespace", "ci", ...args);
  // As Kubernetes reads it: 0440 is octal.
  const objects = parseAllDocuments(text, { version: "1.1" }).flatMap((document) => document.toJS() ?? []);
  const find = (kind, name) =>
    objects.find((object) => object.kind === kind && [name, `farm-bakehouse-${name}`].includes(object.metadata.name));
  return { text, objects, find };
}

export const podOf = ({ spec }) => (spec.jobTemplate?.spec ?? spec).template?.spec ?? spec;
