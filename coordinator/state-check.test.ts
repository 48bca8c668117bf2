import { rmSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { FolderStore } from "../store/folder-store.ts";
import { coordinatorIn, temporaryFolder } from "../test/support/coordinator.ts";
import { startNats } from "../test/support/services/nats.ts";
import { lacks } from "../test/support/services/programs.ts";

test("a coordinator does not start on an empty state beside blobs, until it is told to", async () => {
  const dir = temporaryFolder();
  await (await coordinatorIn(dir)).close();
  await new FolderStore(join(dir, "store"), () => "").write("default", Buffer.from("a blob"));
  await (await coordinatorIn(dir)).close();
  rmSync(join(dir, "state"), { recursive: true });
  for (const _ of ["first", "again"]) await expect(coordinatorIn(dir)).rejects.toThrow(/state is gone.*farm restore/);
  await (await coordinatorIn(dir, { newState: true })).close();
  await coordinatorIn(dir);
});

test.skipIf(lacks("nats"))("a running coordinator gives up when NATS comes back without its streams", async () => {
  const nats = await startNats();
  onTestFinished(() => nats.close());
  const { coordinator } = await coordinatorIn(temporaryFolder(), { state: { nats: nats.url } });
  await nats.stop();
  rmSync(join(nats.folder, "jetstream"), { recursive: true });
  await nats.start();
  expect((await coordinator.failure).message).toMatch(/state is gone/);
});
