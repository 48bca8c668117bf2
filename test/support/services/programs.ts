import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { delimiter, join } from "node:path";

const cache = process.env.XDG_CACHE_HOME || join(homedir(), ".cache");
const tools = join(process.env.BAKEHOUSE_TOOLS || join(cache, "bakehouse-tools"), "bin");

/** Where scripts/install-tools.sh puts the version that we ship, or on `PATH`. */
export function findProgram(name) {
  const folders = [tools, ...(process.env.PATH ?? "").split(delimiter), "/usr/sbin"];
  return folders.map((folder) => join(folder, name)).find(existsSync);
}

export function needProgram(name) {
  const program = findProgram(name);
  if (!program) throw new Error(`${name} is not installed. Run scripts/install-tools.sh`);
  return program;
}

/** For `describe.skipIf`. Never true in CI, where a missing service must fail. */
export function lacks(...services) {
  const has = {
    nats: () => findProgram("nats-server"),
    s3: () => ["minio", "silo", "versitygw"].some(findProgram),
    jaeger: () => findProgram("jaeger"),
    docker: () => process.env.TEST_DOCKER_HOST || (process.getuid() === 0 && findProgram("dockerd")),
  };
  return !process.env.CI && services.some((service) => !has[service]());
}
