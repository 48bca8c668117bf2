import { X509Certificate } from "node:crypto";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, test } from "vitest";
import manifest from "../../package.json" with { type: "json" };
import { needProgram } from "../support/services/programs.ts";
import { chart, helm, podOf, render } from "./support/chart.ts";
import { run } from "./support/run.ts";

const folder = mkdtempSync(join(tmpdir(), "bakehouse-chart-"));
afterAll(() => rmSync(folder, { recursive: true }));

const values = (name) => (name === "default" ? [] : ["--values", join(chart, `ci/${name}-values.yaml`)]);
const envOf = (workload) =>
  Object.fromEntries(podOf(workload).containers[0].env.map((each) => [each.name, each.value]));

test.each(["default", "external", "highly-available"])("the %s values pass helm lint and kube-linter", async (name) => {
  expect(await helm("lint", "--strict", chart, ...values(name))).toContain("0 chart(s) failed");
  const file = join(folder, `${name}.yaml`);
  writeFileSync(file, (await render(...values(name))).text);
  await run(needProgram("kube-linter"), ["lint", "--fail-if-no-objects-found", file]);
});

test("with external services and existing secrets, the chart makes none of them", async () => {
  const { objects, find } = await render(...values("external"));
  expect(objects.filter(({ kind, metadata }) => kind === "Secret" || /nats|minio|jaeger/.test(metadata.name))).toEqual(
    [],
  );
  const coordinator = find("Deployment", "coordinator");
  expect(envOf(coordinator)).toMatchObject({
    BAKEHOUSE_NATS_REPLICAS: "3",
    BAKEHOUSE_NATS_FILE: "/etc/bakehouse/nats-url",
  });
  expect(podOf(coordinator).containers[0].image).toBe(
    `registry.example.com/yocto/bakehouse-coordinator:${manifest.version}`,
  );
});

test("pools differ from the defaults only where they say so", async () => {
  const { find } = await render(...values("highly-available"));
  const large = find("StatefulSet", "agent-large");
  expect(envOf(large)).toMatchObject({ BAKEHOUSE_SLOTS: "16", BAKEHOUSE_LABELS: "pool=large,size=large" });
  expect(large.spec.volumeClaimTemplates).toBeUndefined();
  expect(podOf(large).terminationGracePeriodSeconds).toBe(1830);
  expect(find("StatefulSet", "agent-default").spec.replicas).toBeUndefined();
  expect(find("ScaledObject", "agent-default").spec.triggers[0].metadata.query).toContain("bakehouse_queued_tasks");
  expect(envOf(find("Deployment", "coordinator")).BAKEHOUSE_IMAGES).toBe("default,ubuntu-24.04");
  const without = await render("--set", "agentPools.default=null,agentPools.arm.slots=2");
  expect(without.find("StatefulSet", "agent-default")).toBeUndefined();
});

test("each Gateway route leads to a port of a service, whose certificate the Gateway can verify", async () => {
  const hosts = ["grpc", "web", "s3"].map((name) => `gateway.${name}Host=${name}.example.com`);
  const { find } = await render("--set", `${hosts},gateway.parentRefs[0].name=public`);
  const { data } = find("Secret", "tls");
  const certificate = new X509Certificate(Buffer.from(data["tls.crt"], "base64"));
  for (const [kind, name] of [
    ["GRPCRoute", "grpc"],
    ["HTTPRoute", "web"],
    ["HTTPRoute", "s3"],
  ]) {
    const { hostnames, rules } = find(kind, name).spec;
    const [backend] = rules[0].backendRefs;
    const port = find("Service", backend.name).spec.ports.find((each) => each.port === backend.port);
    const { targetRefs, validation } = find("BackendTLSPolicy", name).spec;
    const authority = new X509Certificate(find("ConfigMap", validation.caCertificateRefs[0].name).data["ca.crt"]);
    expect(hostnames).toEqual([`${name}.example.com`]);
    expect(targetRefs).toMatchObject([{ name: backend.name, sectionName: port.name }]);
    expect(certificate.checkHost(validation.hostname) && certificate.verify(authority.publicKey)).toBe(true);
  }
  expect(envOf(find("Deployment", "coordinator")).BAKEHOUSE_S3_PUBLIC_URL).toBe("https://s3.example.com");
});

test("with a role for the store the coordinator gets no keys, and in maintenance it does not run", async () => {
  const store = "s3.bundled=false,s3.url=https://s3.example.com/farm,s3.useRole=true";
  const { find } = await render("--set", `${store},coordinator.serviceAccountName=farm,coordinator.maintenance=true`);
  const coordinator = find("Deployment", "coordinator");
  expect(Object.keys(envOf(coordinator)).filter((name) => name.includes("S3"))).toEqual(["BAKEHOUSE_S3"]);
  const { serviceAccountName, containers } = podOf(coordinator);
  expect([serviceAccountName, containers[0].command[0], containers[0].livenessProbe]).toEqual([
    "farm",
    "sleep",
    undefined,
  ]);
});

test.each([
  ["coordinator.replica=3", "replica"],
  ["nats.replicas=2", "nats/replicas"],
  ["gateway.grpcHost=farm.example.com", "gateway.parentRefs"],
  ["gateway.webHost=a.example.com,gateway.parentRefs[0].name=public,tls.existingSecret=mine", "gateway.caConfigMap"],
  ["s3.bundled=false", "An external store needs"],
  ["nats.bundled=false", "An external NATS needs"],
  ["agentDefaults.autoscaling.enabled=true", "metrics.prometheusUrl"],
])("%s is refused", async (setting, message) => {
  await expect(render("--set", setting)).rejects.toThrow(new RegExp(`Error:[^]*${message}`));
});
