import { spawnSync } from "node:child_process";
import { expect, onTestFinished, test } from "vitest";
import { openState } from "../../coordinator/state/open-state.ts";
import { temporaryFolder } from "../support/coordinator.ts";
import { startNats } from "../support/services/nats.ts";
import { NatsCluster } from "../support/services/nats-cluster.ts";
import { lacks } from "../support/services/programs.ts";
import { podOf, render } from "./support/chart.ts";
import { clusterWith } from "./support/cluster-stand-in.ts";

test("an upgrade keeps the generated secrets, and adds the key that an older release lacks", async () => {
  const before = await render();
  const tokens = before.find("Secret", "tokens").data;
  delete tokens["credentials-key"];
  const after = await render(...(await clusterWith(before.objects)));
  expect(after.find("Secret", "tokens").data).toEqual({ ...tokens, "credentials-key": expect.any(String) });
  for (const name of ["nats", "s3", "tls"]) expect(after.find("Secret", name)).toEqual(before.find("Secret", name));
});

test("the bundled NATS may grow from three servers to five, but not from one to three, or back", async () => {
  const withServers = (count: number, ...flags: string[]) => render(`--set=nats.replicas=${count}`, ...flags);
  const [one, three] = [
    await clusterWith((await withServers(1)).objects),
    await clusterWith((await withServers(3)).objects),
  ];
  await expect(withServers(3, ...one)).rejects.toThrow(/cannot go from 1 to 3.*docs\/operating.md/);
  await expect(withServers(1, ...three)).rejects.toThrow("cannot go from 3 to 1");
  expect((await withServers(5, ...three)).find("StatefulSet", "nats").spec.replicas).toBe(5);
});

test.skipIf(lacks("nats"))("a NATS pod does not start on the volume of the other kind of server", async () => {
  const [lone, cluster] = await Promise.all([startNats(), NatsCluster.start()]);
  onTestFinished(() => Promise.all([lone.close(), cluster.close()]).then(() => {}));
  await (await openState({ nats: lone.url })).close();
  await (await openState({ nats: cluster.url, replicas: 3 })).close();
  const volumes = [temporaryFolder(), lone.folder, (await cluster.leaderOf("bakehouse-values")).folder];
  async function verdicts(servers: number) {
    const { find } = await render(`--set=nats.replicas=${servers}`);
    expect(find("ConfigMap", "nats").data["nats.conf"]).toContain("sync_interval: always");
    const [program, ...args] = podOf(find("StatefulSet", "nats")).initContainers[0].command;
    return volumes.map((cwd) => spawnSync(program, args, { cwd }).status);
  }
  expect([await verdicts(1), await verdicts(3)]).toEqual([
    [0, 0, 1],
    [0, 1, 0],
  ]);
});
