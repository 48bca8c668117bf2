import { createHash } from "node:crypto";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import type Docker from "dockerode";
import { Header, Parser } from "tar";
import { UserError } from "../../engine/errors.ts";
import type { HostSystem } from "./host-system.ts";
import { registryLogin } from "./registry-login.ts";

const TAR_BLOCK = 512;

export function hasStatus(error: unknown, ...codes: number[]): boolean {
  return codes.includes((error as { statusCode?: number }).statusCode ?? 0);
}

async function idOf(docker: Docker, name: string): Promise<string | undefined> {
  try {
    return (await docker.getImage(name).inspect()).Id;
  } catch (error) {
    if (hasStatus(error, 404)) return undefined;
    throw error;
  }
}

/** A pull or an import reports its failure as a record in a stream that ends well. */
async function follow(docker: Docker, progress: NodeJS.ReadableStream): Promise<void> {
  const records = await new Promise<{ error?: string }[]>((resolve, reject) =>
    docker.modem.followProgress(progress, (error, output) => (error ? reject(error) : resolve(output))),
  );
  const failure = records.find((record) => record.error);
  if (failure) throw new Error(failure.error);
}

/** Gives the image's id. An image that the engine has already is not pulled again. */
export async function ensureImage(docker: Docker, name: string): Promise<string> {
  if (!/^[a-z0-9][\w.:/@-]{0,400}$/i.test(name) || name.includes("..")) {
    throw new UserError(`${JSON.stringify(name)} is not the name of an image`);
  }
  try {
    const present = await idOf(docker, name);
    if (present) return present;
    // Without a tag, the engine would pull every one.
    const tagged = /[:@][^/]*$/.test(name) ? name : `${name}:latest`;
    await follow(docker, await docker.pull(tagged, { authconfig: registryLogin(name) }));
    return (await docker.getImage(name).inspect()).Id;
  } catch (error) {
    throw new UserError(`Cannot get the build image ${name}: ${(error as Error).message.trim()}`);
  }
}

/** The digest of the configuration, from an image's archive. The layers pass by unread. */
export async function configurationDigest(archive: NodeJS.ReadableStream): Promise<string> {
  const manifest: Buffer[] = [];
  const parser = new Parser({
    filter: (path) => path === "manifest.json",
    onReadEntry: (entry) => void entry.on("data", (chunk) => manifest.push(chunk)),
  });
  await pipeline(archive, parser);
  const [{ Config = "" } = {}] = JSON.parse(Buffer.concat(manifest).toString() || "[]");
  const digest = /[\da-f]{64}/.exec(Config)?.[0];
  if (!digest) throw new UserError("The Docker Engine's archive of the build image names no configuration");
  return `sha256:${digest}`;
}

/**
 * The same for one image on every engine. The classic store's id is the digest of the image's configuration. The
 * containerd store's is that of a manifest, and only an export tells the other.
 */
export async function portableId(docker: Docker, id: string): Promise<string> {
  const { DriverStatus } = await docker.info();
  const usesContainerd = JSON.stringify(DriverStatus ?? []).includes("io.containerd.snapshotter");
  return usesContainerd ? configurationDigest(await docker.getImage(id).get()) : id;
}

/** An image with nothing but the links at the top of the host's system. Its folders are mounted. */
export async function ensureHostImage(docker: Docker, system: HostSystem): Promise<string> {
  const headers = [
    new Header({ path: "tmp/", type: "Directory", mode: 0o1777 }),
    ...system.links.map(([path, linkpath]) => new Header({ path: path.slice(1), type: "SymbolicLink", linkpath })),
  ];
  const archive = Buffer.alloc((headers.length + 2) * TAR_BLOCK);
  for (const [index, header] of headers.entries()) header.encode(archive, index * TAR_BLOCK);
  const [repo, tag] = ["bakehouse-host", createHash("sha256").update(archive).digest("hex").slice(0, 12)];
  const name = `${repo}:${tag}`;
  if (!(await idOf(docker, name)))
    await follow(docker, await docker.importImage(Readable.from([archive]), { repo, tag }));
  return name;
}

/** Small files of an image; empty text for one that it lacks. Nothing of the image runs. */
export async function readImageFiles(docker: Docker, options: Docker.ContainerCreateOptions, paths: readonly string[]) {
  const container = await docker.createContainer({ ...options, Entrypoint: ["true"] });
  const read = async (path: string) => {
    const archive = await buffer(await container.getArchive({ path }));
    return archive.subarray(TAR_BLOCK, TAR_BLOCK + (new Header(archive).size ?? 0)).toString();
  };
  try {
    return await Promise.all(
      paths.map((path) => read(path).catch((error) => (hasStatus(error, 404) ? "" : Promise.reject(error)))),
    );
  } finally {
    await container.remove({ force: true, v: true });
  }
}
