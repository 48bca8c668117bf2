import { randomBytes } from "node:crypto";
import { findProgram, needProgram } from "./programs.ts";
import { answersWith, freePort, Server } from "./server.ts";

/** MinIO or Silo where installed, else Versity's gateway. `url` is for `--s3`; the bucket is made at first use. */
export async function startS3(region = "us-east-1") {
  const [port, consolePort] = [await freePort(), await freePort()];
  const [accessKey, secretKey] = ["bakehouse", randomBytes(16).toString("hex")];
  const address = `127.0.0.1:${port}`;
  const endpoint = `http://${address}`;
  const minio = findProgram("minio") ?? findProgram("silo");
  const server = await new Server().start((folder) =>
    minio
      ? {
          command: [minio, "server", "--address", address, "--console-address", `127.0.0.1:${consolePort}`, folder],
          env: {
            MINIO_ROOT_USER: accessKey,
            MINIO_ROOT_PASSWORD: secretKey,
            MINIO_SITE_REGION: region,
            MINIO_BROWSER: "off",
            MINIO_UPDATE: "off",
          },
          isReady: () => answersWith(`${endpoint}/minio/health/cluster`, [200]),
        }
      : {
          command: [needProgram("versitygw"), "--port", address, "--quiet", "--keep-alive", "posix", folder],
          env: { ROOT_ACCESS_KEY: accessKey, ROOT_SECRET_KEY: secretKey, VGW_REGION: region },
          isReady: () => answersWith(endpoint, [400, 403]),
        },
  );
  const urlOf = (bucket) => `http://${accessKey}:${secretKey}@${address}/${bucket}`;
  return Object.assign(server, { port, endpoint, accessKey, secretKey, urlOf, url: urlOf("bakehouse") });
}
