import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pino } from "pino";
import { onTestFinished } from "vitest";
import { FarmClient } from "../../cli/farm/farm-client.ts";
import { Coordinator } from "../../coordinator/coordinator.ts";
import { type CoordinatorSettings, defaultPolicy } from "../../coordinator/settings.ts";

export const ADMIN_TOKEN = "admin-0123456789abcdef";

/** It goes when the test ends. */
export function temporaryFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), "bakehouse-test-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** A coordinator in this process with its files in `dir`, and an administrator's client. Both end with the test. */
export async function coordinatorIn(dir: string, settings: Partial<CoordinatorSettings> = {}) {
  const listen = { host: "127.0.0.1", port: 0 };
  const files = { state: { folder: join(dir, "state") }, store: { folder: join(dir, "store") } };
  const coordinator = await Coordinator.start(
    { listen, httpListen: listen, ...files, tokens: { admin: ADMIN_TOKEN }, policy: defaultPolicy, ...settings },
    pino({ level: "silent" }),
  );
  const api = new FarmClient({ farm: coordinator.address, token: ADMIN_TOKEN });
  const close = () => {
    api.close();
    return coordinator.close();
  };
  onTestFinished(close);
  return { coordinator, api, close };
}
