import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { blobOf } from "../../store/blob.ts";
import { mayAskInstance } from "../../store/s3-credentials.ts";
import { S3Store } from "../../store/s3-store.ts";
import { downloadBytes, uploadBlob } from "../../store/transfer.ts";
import { temporaryFolder } from "../support/coordinator.ts";
import { lacks } from "../support/services/programs.ts";
import { startS3 } from "../support/services/s3.ts";
import { listen } from "./support/listen.ts";

const DIGEST = "0".repeat(64);

/** Stands in for S3, STS and the metadata services. Every address that AWS's library could ask is set to it. */
async function amazon(variables: (url: string) => Record<string, string>) {
  const asked: string[] = [];
  let issued = 0;
  const server = createServer(async (request, response) => {
    const [body, path] = [await text(request), request.url.split("?")[0]];
    asked.push(`${request.method} ${path}`);
    const issue = (source: string) => ({
      AccessKeyId: `${source}-${++issued}`,
      SecretAccessKey: "secret",
      Token: `session-${issued}`,
      Expiration: new Date(Date.now() + 3_600_000).toISOString(),
    });
    if (path === "/bucket")
      return response.end("<ListBucketResult><IsTruncated>false</IsTruncated></ListBucketResult>");
    if (path === "/latest/api/token") return response.end("instance-token");
    if (request.headers["x-aws-ec2-metadata-token"] === "instance-token") {
      return response.end(path.endsWith("/role") ? JSON.stringify(issue("instance")) : "role");
    }
    if (request.headers.authorization === "pod-token") return response.end(JSON.stringify(issue("container")));
    if (!body.includes("WebIdentityToken=pod-token")) return response.writeHead(403).end();
    const { Token: SessionToken, ...keys } = issue("web");
    const fields = Object.entries({ ...keys, SessionToken }).map(([name, value]) => `<${name}>${value}</${name}>`);
    const wrap = (inner: string, name: string) => `<${name}>${inner}</${name}>`;
    const names = ["Credentials", "AssumeRoleWithWebIdentityResult", "AssumeRoleWithWebIdentityResponse"];
    return response.end(names.reduce(wrap, fields.join("")));
  });
  const url = `http://127.0.0.1:${await listen(server)}`;
  for (const name of Object.keys(process.env)) if (/^AWS_|_proxy$/i.test(name)) vi.stubEnv(name, undefined);
  const endpoints = { AWS_ENDPOINT_URL: url, AWS_ENDPOINT_URL_STS: url, AWS_EC2_METADATA_SERVICE_ENDPOINT: url };
  const none = { AWS_CONFIG_FILE: "/dev/null", AWS_SHARED_CREDENTIALS_FILE: "/dev/null" };
  for (const [name, value] of Object.entries({ ...endpoints, ...none, ...variables(url) })) vi.stubEnv(name, value);
  onTestFinished(() => void vi.unstubAllEnvs());
  return { asked, open: () => S3Store.open({ url: `${url}/bucket`, patienceMilliseconds: 0 }) };
}

function tokenFile(): string {
  const file = join(temporaryFolder(), "token");
  writeFileSync(file, "pod-token");
  return file;
}

async function signerOf(store: S3Store): Promise<string> {
  const { searchParams } = new URL(await store.downloadUrl("team", DIGEST));
  return `${searchParams.get("X-Amz-Credential").split("/")[0]} ${searchParams.get("X-Amz-Security-Token")}`;
}

const webIdentity = () => ({
  AWS_WEB_IDENTITY_TOKEN_FILE: tokenFile(),
  AWS_ROLE_ARN: "arn:aws:iam::111122223333:role/farm",
});

describe("without keys of its own, the store takes", () => {
  test.each([
    [
      "variables",
      () => ({ AWS_ACCESS_KEY_ID: "given-1", AWS_SECRET_ACCESS_KEY: "x", AWS_SESSION_TOKEN: "session-1" }),
      "given",
    ],
    ["a web identity", webIdentity, "web"],
    [
      "a container's role",
      (url) => ({
        AWS_CONTAINER_CREDENTIALS_FULL_URI: `${url}/pod`,
        AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE: tokenFile(),
      }),
      "container",
    ],
    ["an instance's role", () => ({}), "instance"],
  ])("%s", async (_, variables, source) => {
    expect(await signerOf(await (await amazon(variables)).open())).toBe(`${source}-1 session-1`);
  });

  test("new credentials when the old ones end", async () => {
    const store = await (await amazon(webIdentity)).open();
    vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 2 * 3_600_000 });
    onTestFinished(() => void vi.useRealTimers());
    expect(await signerOf(store)).toBe("web-2 session-2");
  });

  test("none, and says what to set", async () => {
    const { open, asked } = await amazon(() => ({ AWS_EC2_METADATA_DISABLED: "true" }));
    await expect(open()).rejects.toThrow(/no credentials for the object store.*BAKEHOUSE_S3_ACCESS_KEY/);
    expect(asked).toEqual([]);
  });
});

test("an instance's role is asked for only where the store is Amazon's", () => {
  const hosts = ["s3.eu-west-1.amazonaws.com", "minio.test", "127.0.0.1", "amazonaws.com.test"];
  expect(hosts.map((host) => mayAskInstance(new URL(`https://${host}`), {}))).toEqual([true, false, false, false]);
});

describe.skipIf(lacks("s3"))("a store in eu-west-1", () => {
  let server: Awaited<ReturnType<typeof startS3>>;
  beforeAll(async () => {
    server = await startS3("eu-west-1");
  });
  afterAll(() => server?.close());

  test.each(["named?region=eu-west-1", "found"])("gets the bucket %s", async (bucket) => {
    const store = await S3Store.open({ url: server.urlOf(bucket) });
    const blob = await store.write("team", Buffer.from("text"));
    expect(`${await downloadBytes(await store.downloadUrl("team", blob.digest), blob)}`).toBe("text");
  });

  test("gives its own reasons for a refusal", async () => {
    await expect(S3Store.open({ url: server.url, secretKey: "wrong" })).rejects.toThrow("SignatureDoesNotMatch: ");
    await expect(S3Store.open({ url: `${server.url}?region=us-west-2` })).rejects.toThrow("eu-west-1");
  });

  test("takes a transfer on a new URL when the first has expired", async () => {
    const store = await S3Store.open({ url: server.url });
    const bytes = Buffer.alloc(4 * 1024 ** 2, "late");
    const blob = blobOf(bytes);
    const [put, get] = [() => store.uploadUrl("team", blob), () => store.downloadUrl("team", blob.digest)];
    vi.useFakeTimers({ toFake: ["Date"], now: Date.now() - 2 * 3_600_000 });
    const [oldPut, oldGet] = await Promise.all([put(), get()]).finally(() => vi.useRealTimers());
    await uploadBlob(oldPut, blob, () => [bytes], { renewUrl: put });
    await expect(downloadBytes(oldGet, blob)).rejects.toThrow(/answers GET with 403 \(\w+: .*expired/);
    await expect(downloadBytes(oldGet, blob, { renewUrl: async () => oldGet })).rejects.toThrow("expired");
    expect((await downloadBytes(oldGet, blob, { renewUrl: get })).equals(bytes)).toBe(true);
  });
});
