// One contract for every blob store.
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { connect, createServer as createRelay } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { lacks } from "../test/support/services/programs.ts";
import { startS3 } from "../test/support/services/s3.ts";
import { blobKey, blobOf, DamagedBlobError } from "./blob.ts";
import { FolderStore } from "./folder-store.ts";
import { StoreUnavailableError } from "./retry.ts";
import { S3Store } from "./s3-store.ts";
import { downloadBytes, downloadFile, uploadBlob } from "./transfer.ts";

const scratch = mkdtempSync(join(tmpdir(), "blob-store-"));
afterAll(() => rmSync(scratch, { recursive: true }));

async function folderStore() {
  const folder = mkdtempSync(join(scratch, "store-"));
  const server = createServer((request, response) => store.serve(request, response));
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.address();
  const store = new FolderStore(folder, () => `http://127.0.0.1:${port}`);
  const stop = async () => void server.close().closeAllConnections();
  return {
    store,
    spoil: async (team, digest, bytes) => writeFileSync(join(folder, blobKey(team, digest)), bytes),
    stop,
    start: () => once(server.listen(port, "127.0.0.1"), "listening"),
    close: stop,
  };
}

async function s3Store() {
  const server = await startS3();
  const store = await S3Store.open({ url: server.url });
  const spoil = async (team, digest, body) => {
    expect((await fetch(await store.uploadUrl(team, { digest }), { method: "PUT", body })).status).toBe(200);
  };
  return { store, spoil, stop: () => server.stop(), start: () => server.start(), close: () => server.close() };
}

for (const [kind, open, skipped] of [
  ["a folder", folderStore, false],
  ["S3", s3Store, lacks("s3")],
]) {
  describe.skipIf(skipped)(`blobs in ${kind}`, () => {
    let backend = null;
    let store = null;
    beforeAll(async () => {
      backend = await open();
      store = backend.store;
    });
    afterAll(() => backend?.close());
    const upload = async (team, bytes, blob = blobOf(bytes)) =>
      uploadBlob(await store.uploadUrl(team, blob), blob, () => Readable.from([bytes]));

    test.each([0, 1, 3 * 1024 ** 2])("keeps %i bytes, directly and through URLs", async (size) => {
      const bytes = randomBytes(size);
      const blob = await store.write("direct", bytes);
      await upload("by-url", bytes);
      for (const team of ["direct", "by-url"]) {
        expect(await store.stat(team, blob.digest)).toMatchObject(blob);
        expect((await buffer(await store.read(team, blob.digest))).equals(bytes)).toBe(true);
        expect((await downloadBytes(await store.downloadUrl(team, blob.digest), blob)).equals(bytes)).toBe(true);
      }
    });

    test("lists and removes each team's own", async () => {
      const [first, second] = await Promise.all(["1", "2"].map((text) => store.write("red", Buffer.from(text))));
      await store.write("red-too", Buffer.from("1"));
      await store.remove("red", first.digest);
      await store.remove("red", first.digest);
      const listed = [];
      for await (const blob of store.list("red")) listed.push(blob);
      expect(listed).toMatchObject([second]);
      expect(Math.abs(listed[0].storedTime - (await store.stat("red", second.digest)).storedTime)).toBeLessThan(2_000);
      expect(await store.stat("red-too", first.digest)).toBeDefined();
      expect(await store.teams()).toEqual(expect.arrayContaining(["red", "red-too"]));
    });

    test("a digest opens nothing of another team's", async () => {
      const blob = await store.write("owner", Buffer.from("private"));
      expect(await store.stat("other", blob.digest)).toBeUndefined();
      expect(await store.read("other", blob.digest)).toBeUndefined();
      const url = await store.downloadUrl("other", blob.digest);
      await expect(downloadBytes(url, blob)).rejects.toThrow(DamagedBlobError);
      await expect(downloadBytes(url.replace("/other/", "/owner/"), blob)).rejects.toThrow(/403/);
    });

    test("a URL for reading does not write", async () => {
      const blob = await store.write("owner", Buffer.from("kept"));
      const response = await fetch(await store.downloadUrl("owner", blob.digest), { method: "PUT", body: "kept" });
      expect(response.status).toBe(403);
    });

    test("names that could leave their place are refused", async () => {
      await expect(store.stat("../up", "0".repeat(64))).rejects.toThrow(/not a team's name/);
      await expect(store.downloadUrl("team", "../../x")).rejects.toThrow(/not a SHA-256/);
    });

    test("an upload whose bytes have changed stores nothing", async () => {
      const blob = blobOf(Buffer.from("before"));
      await expect(upload("team", Buffer.from("after!"), blob)).rejects.toThrow(DamagedBlobError);
      expect(await store.stat("team", blob.digest)).toBeUndefined();
    });

    test("uploads of one blob at once give that blob", async () => {
      const bytes = randomBytes(1024 ** 2);
      await Promise.all([1, 2, 3, 4].map(() => upload("team", bytes)));
      expect((await buffer(await store.read("team", blobOf(bytes).digest))).equals(bytes)).toBe(true);
    });

    test.each([
      ["cut short", "whole ob"],
      ["changed in one byte", "whole objecT"],
      ["made longer", "whole object!"],
    ])("a blob that is %s reaches no reader", async (_, spoiled) => {
      const blob = await store.write("team", Buffer.from("whole object"));
      await backend.spoil("team", blob.digest, spoiled);
      await expect(buffer(await store.read("team", blob.digest))).rejects.toThrow(DamagedBlobError);
      const folder = mkdtempSync(join(scratch, "target-"));
      const url = await store.downloadUrl("team", blob.digest);
      await expect(downloadFile(url, blob, join(folder, "file"))).rejects.toThrow(DamagedBlobError);
      expect(readdirSync(folder)).toEqual([]);
    });

    test("a download goes on where each broken connection has left off", async () => {
      const bytes = randomBytes(3 * 1024 ** 2);
      const blob = await store.write("team", bytes);
      const url = await store.downloadUrl("team", blob.digest);
      const relay = createRelay((client) => {
        const server = connect(Number(new URL(url).port), "127.0.0.1").on("error", () => {});
        client.on("error", () => {}).pipe(server);
        server.on("data", (chunk) => {
          client.write(chunk);
          if (server.bytesRead > 1024 ** 2) server.destroy() && client.end();
        });
      });
      await once(relay.listen(0, "127.0.0.1"), "listening");
      const file = join(scratch, blob.digest);
      const connectTo = `127.0.0.1:${relay.address().port}`;
      await downloadFile(url, blob, file, { connectTo, patienceMilliseconds: 0 }).finally(() => relay.close());
      expect(readFileSync(file).equals(bytes)).toBe(true);
    });

    test("a transfer waits for a store that is away, and names no URL when it gives up", async () => {
      const blob = await store.write("team", Buffer.from("patient"));
      const url = await store.downloadUrl("team", blob.digest);
      await backend.stop();
      const file = join(scratch, blob.digest);
      const waiting = downloadFile(url, blob, file);
      const failure = await downloadBytes(url, blob, { patienceMilliseconds: 0 }).catch((error) => error);
      await backend.start();
      await waiting;
      expect(readFileSync(file, "utf8")).toBe("patient");
      expect(failure).toBeInstanceOf(StoreUnavailableError);
      expect(failure.message).not.toMatch(/signature/i);
    });
  });
}

test("a folder in a later format is refused", () => {
  const folder = join(scratch, "later");
  mkdirSync(join(folder, "v2"), { recursive: true });
  expect(() => new FolderStore(folder, () => "")).toThrow(/format v2/);
});

test.skipIf(lacks("s3"))("a wrong S3 key is named at the start, without the secret", async () => {
  const server = await startS3();
  const failure = await S3Store.open({ url: server.url, secretKey: "not-the-secret" }).catch((error) => error);
  await server.close();
  expect(failure).toBeInstanceOf(StoreUnavailableError);
  expect(failure.message).toMatch(/refuses the bucket bakehouse/);
  expect(failure.message).not.toContain("not-the-secret");
});
