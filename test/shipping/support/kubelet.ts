// Does with Docker what a kubelet does with a pod. All pods share the loopback interface of one container.
import { chmodSync, existsSync, mkdirSync, mkdtempSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { podOf } from "./chart.ts";
import { BASE_IMAGE } from "./images.ts";

export const LAN = "bakehouse-test-pods";

const PROBE = `
  for (const url of process.argv.slice(1)) {
    while (!(await fetch(url).then(({ ok }) => ok, () => false))) await new Promise((again) => setTimeout(again, 250));
  }`;

export class Kubelet {
  /** `standIns` gives the Docker arguments for an image that cannot be pulled, by its container's name. */
  constructor(docker, manifests, folder, standIns) {
    Object.assign(this, { docker, manifests, folder, standIns });
  }

  async startNetwork() {
    const services = this.manifests.objects.filter(({ kind }) => kind === "Service");
    const hosts = services.map(({ metadata }) => `--add-host=${metadata.name}.ci.svc.cluster.local:127.0.0.1`);
    const share = ["-v", `${this.folder}:${this.folder}`];
    await this.docker(
      "run",
      "-d",
      `--name=${LAN}`,
      "--network=none",
      ...hosts,
      ...share,
      BASE_IMAGE,
      "sleep",
      "infinity",
    );
  }

  /** Starts one pod of a workload. The result is its name. */
  async start(workload) {
    const name = `${workload.metadata.name}-0`;
    const pod = podOf(workload);
    const volumes = await this.volumes(workload, name);
    for (const container of pod.initContainers ?? []) await this.run(pod, name, container, volumes, "--rm");
    await this.run(pod, name, pod.containers[0], volumes, "--detach");
    return name;
  }

  /** Only its claims stay. */
  async remove(name) {
    await this.docker("stop", name);
    await this.docker("rm", name);
  }

  async run(pod, name, container, volumes, mode) {
    const environment = this.environment(container, name);
    const [entrypoint, ...command] = container.command ?? [];
    await this.docker(
      ...[
        "run",
        mode,
        `--name=${name}`,
        "--label=bakehouse-test-pod",
        `--network=container:${LAN}`,
        `--memory=${container.resources.limits.memory}B`,
      ],
      ...privileges({ ...pod.securityContext, ...container.securityContext }),
      ...Object.entries(environment).map(([key, value]) => `--env=${key}=${value}`),
      ...(container.volumeMounts ?? []).map(
        ({ name, mountPath, subPath = "", readOnly }) =>
          `--volume=${join(volumes[name], subPath)}:${mountPath}:${readOnly ? "ro" : "rw"}`,
      ),
      ...(container.workingDir ? [`--workdir=${container.workingDir}`] : []),
      ...(entrypoint ? [`--entrypoint=${entrypoint}`] : []),
      ...(this.standIns[container.name] ?? [container.image]),
      ...[...command, ...(container.args ?? [])].map((word) => expand(word, environment)),
    );
  }

  /** Waits until the pod passes all of its probes. Like a kubelet, it does not verify certificates. */
  async probe(workload) {
    const name = `${workload.metadata.name}-0`;
    const [{ ports, startupProbe, livenessProbe, readinessProbe }] = podOf(workload).containers;
    const urls = [startupProbe, livenessProbe, readinessProbe].filter(Boolean).map(({ httpGet }) => {
      const { containerPort } = ports.find((port) => port.name === httpGet.port);
      return `${httpGet.scheme ?? "http"}://127.0.0.1:${containerPort}${httpGet.path}`;
    });
    const node = ["node", "--input-type=module", "-e", PROBE];
    const passed = this.docker("exec", "--env=NODE_TLS_REJECT_UNAUTHORIZED=0", LAN, ...node, ...urls);
    const ended = this.result(name).then(({ log }) => Promise.reject(new Error(`${name} ended:\n${log}`)));
    await Promise.race([passed, ended]);
  }

  async result(name) {
    const exitCode = Number(await this.docker("wait", name));
    return { exitCode, log: await this.docker.logs(name) };
  }

  environment(container, podName) {
    const fields = { "metadata.name": podName, "status.podIP": "127.0.0.1" };
    const environment = {};
    for (const { name, value, valueFrom: { fieldRef, secretKeyRef: secret } = {} } of container.env ?? []) {
      if (secret) environment[name] = this.filesOf("Secret", secret.name, [{ ...secret, path: name }])[name];
      else environment[name] = fieldRef ? fields[fieldRef.fieldPath] : expand(value, environment);
    }
    return environment;
  }

  filesOf(kind, name, items) {
    const { data } = this.manifests.find(kind, name);
    const chosen = items ?? Object.keys(data).map((key) => ({ key, path: key }));
    return Object.fromEntries(
      chosen.map(({ key, path }) => [path, Buffer.from(data[key], kind === "Secret" ? "base64" : "utf8")]),
    );
  }

  /** The folder of each volume, by its name. */
  async volumes(workload, podName) {
    const pod = podOf(workload);
    const claims = (workload.spec.volumeClaimTemplates ?? []).map(({ metadata }) => ({ ...metadata, isClaim: true }));
    const folders = {};
    for (const { name, secret, configMap, projected, isClaim } of [...(pod.volumes ?? []), ...claims]) {
      const sources = projected?.sources.map((source) => source.secret) ?? (secret ? [secret] : []);
      const files = sources.map((source) => this.filesOf("Secret", source.name ?? source.secretName, source.items));
      if (configMap) files.push(this.filesOf("ConfigMap", configMap.name));
      const folder = join(isClaim ? join(this.folder, podName) : mkdtempSync(join(this.folder, "volume-")), name);
      folders[name] = folder;
      if (existsSync(folder)) continue;
      mkdirSync(folder, { recursive: true });
      chmodSync(folder, 0o2775);
      for (const [path, content] of files.flatMap(Object.entries)) {
        writeFileSync(join(folder, path), content, { mode: (projected ?? secret)?.defaultMode ?? 0o644 });
      }
      await this.docker("exec", LAN, "chown", "-R", `0:${pod.securityContext.fsGroup}`, folder);
    }
    return folders;
  }
}

function expand(text, environment) {
  return text.replace(/\$\((\w+)\)/g, (whole, name) => environment[name] ?? whole);
}

function privileges(context) {
  const options = [
    context.allowPrivilegeEscalation === false && "no-new-privileges",
    context.seccompProfile.type === "Unconfined" && "seccomp=unconfined",
    context.appArmorProfile?.type === "Unconfined" && "apparmor=unconfined",
    context.procMount === "Unmasked" && "systempaths=unconfined",
  ];
  return [
    `--user=${context.runAsUser}:${context.runAsGroup}`,
    `--read-only=${context.readOnlyRootFilesystem}`,
    ...context.capabilities.drop.map((name) => `--cap-drop=${name}`),
    ...options.filter(Boolean).map((option) => `--security-opt=${option}`),
  ];
}
