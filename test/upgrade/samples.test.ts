// What releases have stored must open whole. make-sample.sh makes a release's samples.
import { createReadStream, readdirSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { extract } from "tar";
import { expect, onTestFinished, test } from "vitest";
import { followBuild } from "../../cli/farm/follow-build.ts";
import { OutputListing } from "../../cli/farm/output-listing.ts";
import { restore } from "../../coordinator/backup/backup.ts";
import { readBackup } from "../../coordinator/backup/backup-file.ts";
import { openState } from "../../coordinator/state/open-state.ts";
import { CredentialKeys } from "../../coordinator/teams/credential-keys.ts";
import { Teams } from "../../coordinator/teams/teams.ts";
import { AdminServiceService as admin } from "../../proto/generated/bakehouse/v1/admin.ts";
import { BuildServiceService as builds } from "../../proto/generated/bakehouse/v1/builds.ts";
import { CacheServiceService as cache } from "../../proto/generated/bakehouse/v1/cache.ts";
import { coordinatorIn, temporaryFolder } from "../support/coordinator.ts";
import { startNats } from "../support/services/nats.ts";
import { lacks } from "../support/services/programs.ts";

const samples = fileURLToPath(new URL("samples", import.meta.url));
const credentialKeys = ["k".repeat(32)];

async function unpacked(name: string): Promise<string> {
  const cwd = temporaryFolder();
  await extract({ file: join(samples, name), cwd });
  return cwd;
}

async function expectWhole(top: string, state = { folder: join(top, "farm/state") }) {
  const { api, close } = await coordinatorIn(join(top, "farm"), { state, credentialKeys });
  const [team] = (await api.call(cache.verifyCache, { team: "default" })).teams;
  expect(team).toMatchObject({ damagedBlobs: 0, droppedEntries: 0 });
  expect((await api.call(cache.getCacheStats, {})).teams[0].artifacts).toBe(2);
  const release = {
    name: "release",
    trusts: ["default"],
    weight: 2,
    quotaBytes: 5 * 1024 ** 3,
    credentials: ["TOKEN"],
  };
  expect((await api.call(admin.listTeams, {})).teams).toMatchObject([{ name: "default" }, release]);
  expect((await api.call(admin.listTokens, {})).tokens.filter(({ revoked }) => revoked)).toMatchObject([
    { team: "release" },
  ]);

  const [{ id }] = (await api.call(builds.listBuilds, { pageSize: 0, pageToken: "" })).builds;
  const { exitCode, tasks } = await followBuild(api, { buildId: id }, () => {});
  expect(exitCode).toBe(0);
  expect(tasks).toContainEqual(expect.objectContaining({ recipe: "libtext", task: "do_compile", outcome: "ran" }));
  expect((await api.call(builds.locateSignatures, { buildId: id, targets: [] })).buildId).toBe(id);
  const listing = await OutputListing.of(api, id);
  const files = listing.outputs.flatMap(({ file }) => file.blob ?? []);
  for (const blob of files) await listing.fetch(blob, join(top, blob.digest));
  expect(files.length).toBeGreaterThan(0);

  await close();
  const { values, close: closeState } = await openState(state);
  onTestFinished(closeState);
  expect(`${(await values.get("team/release")).value}`).not.toContain("sample-credential");
  expect(await new Teams(values, new CredentialKeys(credentialKeys)).credentials("release")).toEqual({
    TOKEN: "sample-credential",
  });
}

const named = (kind: string) => readdirSync(samples).filter((name) => name.endsWith(`-${kind}.tar.gz`));

test.each(named("files"))("%s opens whole", async (name) => expectWhole(await unpacked(name)));

test.skipIf(lacks("nats")).each(named("nats"))("%s opens whole", async (name) => {
  const [top, nats] = [await unpacked(name), await startNats()];
  onTestFinished(() => nats.close());
  await nats.stop();
  rmSync(join(nats.folder, "jetstream"), { recursive: true });
  renameSync(join(top, "nats/jetstream"), join(nats.folder, "jetstream"));
  await nats.start();
  await expectWhole(top, { nats: nats.url });
});

test("a backup of format 1 restores whole", async () => {
  const top = await unpacked("0.1.0-files.tar.gz");
  const state = await openState({ folder: join(top, "restored") });
  await restore(state, readBackup(createReadStream(join(samples, "format-1.backup"))), false).finally(state.close);
  await expectWhole(top, { folder: join(top, "restored") });
});
