import { setTimeout as sleep } from "node:timers/promises";
import { Relay } from "../../farm/support/relay.ts";
import { startNats } from "./nats.ts";
import { answersWith, freePort } from "./server.ts";

type NatsServer = Awaited<ReturnType<typeof startNats>>;

const NUMBERS = [0, 1, 2];

async function untilHealthy({ monitor }: NatsServer): Promise<void> {
  while (!(await answersWith(`${monitor}/healthz`, [200]))) await sleep(100);
}

const report = async ({ monitor }: NatsServer, path: string) => (await fetch(`${monitor}/${path}`)).json();

/** Three servers. Each route runs through a relay, so that one server can be cut off while it keeps its clients. */
export class NatsCluster {
  servers: NatsServer[] = [];
  url = "";
  private readonly routes: { ends: number[]; relay: Relay }[] = [];
  private isolated = -1;

  static async start(configuration = ""): Promise<NatsCluster> {
    const cluster = new NatsCluster();
    const ports = await Promise.all(NUMBERS.map(freePort));
    // What the servers tell each other of their addresses must lead nowhere, or they would bypass the relays.
    const nowhere = await cluster.route([], 0);
    const startServer = async (from: number) => {
      const others = NUMBERS.filter((to) => to !== from);
      const routes = await Promise.all(others.map((to) => cluster.route([from, to], ports[to])));
      const joined = `cluster { name: test, listen: 127.0.0.1:${ports[from]}, advertise: "${nowhere}", no_advertise: true
        routes: ${JSON.stringify(routes.map((address) => `nats://${address}`))} }`;
      return startNats(["--name", `server-${from}`], `${joined}\n${configuration}`);
    };
    cluster.servers = await Promise.all(NUMBERS.map(startServer));
    cluster.url = cluster.servers.map(({ url }) => url).join(",");
    await cluster.untilHealthy();
    return cluster;
  }

  /** With nothing, joins them all again. */
  isolate(server: NatsServer | undefined): void {
    this.isolated = this.servers.indexOf(server);
    for (const { ends, relay } of this.routes) if (ends.includes(this.isolated)) relay.cut();
  }

  async stream(name: string) {
    const { account_details } = await report(this.servers[0], "jsz?streams=true&config=true");
    return account_details.flatMap((account) => account.stream_detail ?? []).find((stream) => stream.name === name);
  }

  async leaderOf(stream: string): Promise<NatsServer> {
    for (; ; await sleep(100)) {
      const leader = (await this.stream(stream))?.cluster?.leader;
      if (leader) return this.servers[Number(leader.split("-")[1])];
    }
  }

  /** The server of the client that has sent the most. */
  async busiest(): Promise<NatsServer> {
    const mostSent = async (server) =>
      Math.max(0, ...(await report(server, "connz")).connections.map((c) => c.in_msgs));
    const counts = await Promise.all(this.servers.map(mostSent));
    return this.servers[counts.indexOf(Math.max(...counts))];
  }

  async untilHealthy(): Promise<void> {
    await Promise.all(this.servers.map(untilHealthy));
  }

  async revive(server: NatsServer): Promise<void> {
    await untilHealthy(await server.start());
  }

  async stop(): Promise<void> {
    await Promise.all(this.servers.map((server) => server.stop()));
  }

  async start(): Promise<void> {
    await Promise.all(this.servers.map((server) => this.revive(server)));
  }

  async close(): Promise<void> {
    await Promise.all(this.servers.map((server) => server.close()));
    for (const { relay } of this.routes) relay.close();
  }

  private async route(ends: number[], port: number): Promise<string> {
    const relay = await Relay.start(() => (port && !ends.includes(this.isolated) ? [`127.0.0.1:${port}`] : []));
    this.routes.push({ ends, relay });
    return relay.address;
  }
}
