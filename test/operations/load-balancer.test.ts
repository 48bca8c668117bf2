import { connect, constants, createServer } from "node:http2";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test, vi } from "vitest";
import { FarmClient } from "../../cli/farm/farm-client.ts";
import { followBuild } from "../../cli/farm/follow-build.ts";
import { keptAlive } from "../../coordinator/api/keep-alive.ts";
import { BuildServiceService as builds, SubmitBuildRequest } from "../../proto/generated/bakehouse/v1/builds.ts";
import { blobOf } from "../../store/blob.ts";
import { encodeManifest } from "../../store/snapshot/manifest.ts";
import { uploadBlob } from "../../store/transfer.ts";
import { ADMIN_TOKEN, coordinatorIn, temporaryFolder } from "../support/coordinator.ts";
import { listen } from "./support/listen.ts";

/** Passes streams on, and resets each when it has been idle. Pings end here, and count for nothing. */
async function balancerBefore(address: string, onReset: () => void): Promise<string> {
  const backend = connect(`http://${address}`).on("error", () => {});
  onTestFinished(() => backend.destroy());
  const server = createServer().on("stream", (stream, headers) => {
    const upstream = backend.request(headers).on("error", () => {});
    stream.on("error", () => {}).pipe(upstream);
    let idle: NodeJS.Timeout;
    const reset = () => {
      onReset();
      stream.destroy(new Error("idle"));
      upstream.close(constants.NGHTTP2_CANCEL);
    };
    upstream.on("response", (answer) => stream.respond(answer));
    upstream.on("data", (chunk) => {
      if (!stream.destroyed) stream.write(chunk);
      clearTimeout(idle);
      idle = setTimeout(reset, 100);
    });
  });
  return `127.0.0.1:${await listen(server)}`;
}

test("a quiet build is followed to its end, however long its stream is reset again and again", async () => {
  const { coordinator, api } = await coordinatorIn(temporaryFolder());
  const bytes = encodeManifest({ format: 1, roots: ["/layer"], folders: [], links: [], packs: [] });
  const snapshot = blobOf(bytes);
  const { missing } = await api.call(builds.prepareUpload, { blobs: [snapshot] });
  await uploadBlob(missing[0].url, snapshot, () => [bytes]);
  const request = { requestId: "a", snapshot, invocation: { cwd: "/b" }, options: {}, folders: { topDir: "/b" } };
  const { build } = await api.call(builds.submitBuild, SubmitBuildRequest.fromPartial(request));

  // Each reset stands for six minutes without a word from the build, which waits for an agent.
  let resets = 0;
  const now = performance.now.bind(performance);
  const clock = vi.spyOn(performance, "now").mockImplementation(() => now() + resets * 360_000);
  onTestFinished(() => clock.mockRestore());
  const farm = await balancerBefore(coordinator.address, () => {
    if (++resets === 5) void api.call(builds.cancelBuild, { buildId: build.id });
  });
  const client = new FarmClient({ farm, token: ADMIN_TOKEN });
  onTestFinished(() => client.close());
  const said = [];
  await followBuild(client, { buildId: build.id }, (event) => event.type === "log" && said.push(event.record.message));
  expect(said).toEqual(["Waiting for an agent", "The build was cancelled"]);
});

test("a quiet stream gets fillers, and loses none of its items", async () => {
  const seen = [];
  async function* items() {
    yield "first";
    while (seen.length < 3) await sleep(1);
    yield "last";
  }
  for await (const item of keptAlive(items(), "filler", 5)) seen.push(item);
  expect(seen.join()).toMatch(/^first(,filler){2,},last$/);
});
