import { chmodSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { Program } from "../farm/support/program.ts";
import { Project } from "../farm/support/project.ts";
import { ADMIN_TOKEN, coordinatorIn, temporaryFolder } from "../support/coordinator.ts";
import { buildRelease } from "./release.ts";

const AGENT_TOKEN = "agent-0123456789abcdef";

test("in the documented order of an upgrade, each mix of released and new parts builds", {
  timeout: 900_000,
}, async () => {
  const [released, dir] = [join(buildRelease(temporaryFolder()), "dist/bakehouse.js"), temporaryFolder()];
  chmodSync(dir, 0o755);
  const { coordinator } = await coordinatorIn(dir, { tokens: { admin: ADMIN_TOKEN, agent: AGENT_TOKEN } });
  const as = (BAKEHOUSE_TOKEN: string) => ({ BAKEHOUSE_FARM: coordinator.address, BAKEHOUSE_TOKEN });

  async function buildWithAgent(name: string, program: string | undefined): Promise<string> {
    const agent = new Program(["agent", "--name", name, "--dir", join(dir, "agent")], {
      env: as(AGENT_TOKEN),
      program,
    });
    onTestFinished(() => agent.stop());
    await agent.says(/Attached to the farm/);
    const project = new Project(dir);
    const client = new Program(["build", "hello"], {
      cwd: project.folders.build,
      env: as(ADMIN_TOKEN),
      program: released,
    });
    expect(await client.exited, client.output).toBe(0);
    expect(project.run("hello")).toContain("HELLO FROM BAKEHOUSE");
    await agent.stop();
    return client.output;
  }
  expect(await buildWithAgent("released", released)).toContain("do_compile: Succeeded");
  expect(await buildWithAgent("new", undefined)).not.toContain("do_compile: Succeeded");
});
