import { once } from "node:events";
import { createServer } from "node:net";
import { expect, it } from "vitest";
import { localProject } from "../support/local-build.ts";
import { workspace } from "../support/workspace.ts";

const counting = `python do_compile() {
    import prserv.serv
    service = prserv.serv.connect("localhost", 0)
    asked = [service.getPR("a-1.0", "arm", checksum) for checksum in d.getVar("CHECKSUMS").split()]
    bb.plain("revisions " + " ".join(map(str, asked)))
    service.close()
}`;

it("keeps counting revisions from build to build, and never goes back", async () => {
  const project = localProject({ a: `${counting}\nCHECKSUMS = "x x y"` }, { local: 'PRSERV_HOST = "localhost:0"' });
  expect((await project.build("a")).output).toContain("revisions 0 0 1\n");
  project.write({ "recipes/a.bb": `${counting}\nCHECKSUMS = "y x ${"a b ".repeat(5)}b"\n` });
  expect((await project.build("a")).output).toContain("revisions 1 2 3 4 5 6 7 8 9 10 11 12 12\n");
});

it("refuses what cannot work before any task runs", async () => {
  const configure = (local) => workspace({ "conf/local.conf": `${local}\n` }).configure().data;
  expect(() => configure('PRSERV_HOST = "somewhere"')).toThrow('PRSERV_HOST is "somewhere". Write "HOST:PORT"');
  expect(() => configure('PRSERV_HOST = "localhost:0"\nPRSERV_UPSTREAM = "a:1"')).toThrow("UPSTREAM is not supported");

  const server = createServer((socket) => socket.destroy()).listen(0, "127.0.0.1");
  await once(server, "listening");
  const address = `127.0.0.1:${server.address().port}`;
  const { status, output } = await localProject({ a: "" }, { local: `PRSERV_HOST = "${address}"` }).build("a");
  server.close();
  expect([status, output]).toEqual([1, expect.stringContaining(`The PR service at ${address} is not available`)]);
});
