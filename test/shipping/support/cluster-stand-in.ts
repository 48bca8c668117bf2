import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { temporaryFolder } from "../../support/coordinator.ts";

const pathOf = (apiVersion: string) => (apiVersion === "v1" ? "/api/v1" : `/apis/${apiVersion}`);
const pluralOf = (kind: string) => `${kind.toLowerCase().replace(/y$/, "ie")}s`;

/** Answers as much of Kubernetes's API as the chart's `lookup` asks, with `objects`. Gives helm's flags for it. */
export async function clusterWith(objects): Promise<string[]> {
  const versions = [...new Set<string>(objects.map(({ apiVersion }) => apiVersion))];
  const groupOf = (groupVersion: string) => {
    const [name, version] = groupVersion.split("/");
    return { name, versions: [{ groupVersion, version }], preferredVersion: { groupVersion, version } };
  };
  const answers = {
    "/version": { major: "1", minor: "33", gitVersion: "v1.33.0" },
    "/api": { kind: "APIVersions", versions: ["v1"] },
    "/apis": { kind: "APIGroupList", groups: versions.filter((version) => version !== "v1").map(groupOf) },
  };
  for (const object of objects) {
    const { apiVersion, kind, metadata } = object;
    const [top, name] = [pathOf(apiVersion), pluralOf(kind)];
    answers[top] ??= { kind: "APIResourceList", groupVersion: apiVersion, resources: [] };
    const { resources } = answers[top];
    if (!resources.some((known) => known.kind === kind))
      resources.push({ name, kind, namespaced: true, verbs: ["get"] });
    const annotations = { "meta.helm.sh/release-name": "farm", "meta.helm.sh/release-namespace": "ci" };
    answers[`${top}/namespaces/ci/${name}/${metadata.name}`] = { ...object, metadata: { ...metadata, annotations } };
  }
  const server = createServer(({ url }, response) => {
    const answer = answers[url.split("?")[0]];
    response.writeHead(answer ? 200 : 404, { "content-type": "application/json" });
    response.end(JSON.stringify(answer ?? { kind: "Status", apiVersion: "v1", reason: "NotFound", code: 404 }));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  const file = join(temporaryFolder(), "kubeconfig");
  const clusters = [{ name: "test", cluster: { server: `http://127.0.0.1:${server.address().port}` } }];
  const contexts = [{ name: "test", context: { cluster: "test" } }];
  const configuration = { apiVersion: "v1", kind: "Config", "current-context": "test", clusters, contexts };
  writeFileSync(file, JSON.stringify(configuration), { mode: 0o600 });
  return ["--kubeconfig", file, "--dry-run=server", "--disable-openapi-validation"];
}
