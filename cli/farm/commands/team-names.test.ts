import { expect, test } from "vitest";
import { AdminServiceService } from "../../../proto/generated/bakehouse/v1/admin.ts";
import { Program } from "../../../test/farm/support/program.ts";
import { ADMIN_TOKEN, coordinatorIn, temporaryFolder } from "../../../test/support/coordinator.ts";
import { likelyMeant } from "./team-names.ts";

test("a slip is told from a name that is meant to differ", () => {
  const teams = ["release", "team-a", "nightly1", "ci"];
  const slips = ["relase", "releaes", "releasee", "taem-a"];
  expect(slips.map((name) => likelyMeant(name, teams))).toEqual(["release", "release", "release", "team-a"]);
  expect(["team-b", "nightly2", "cd", "kernel"].flatMap((name) => likelyMeant(name, teams) ?? [])).toEqual([]);
});

test("a mistyped team is refused, and any other unknown one is pointed out", async () => {
  const { coordinator, api } = await coordinatorIn(temporaryFolder());
  async function run(line: string) {
    const env = { BAKEHOUSE_FARM: coordinator.address, BAKEHOUSE_TOKEN: ADMIN_TOKEN };
    const program = new Program(line.split(" "), { env });
    return `${await program.exited} ${program.output}`;
  }
  expect(await run("token create --team defualt")).toMatch(/^1 .*no team defualt. Did you mean default\?/);
  expect(await run("team set ci --trusts defalt")).toMatch(/^1 .*Did you mean default\?/);
  expect(await run("team set ci --shares-with kernel,ci,*")).toMatch(/^0 .*WARNING: There is no team kernel yet/s);
  expect(await run("token create --team kernel")).toMatch(/^0 .*WARNING: There was no team kernel/s);
  expect(await run("team set kernal --weight 2")).toMatch(/^1 .*Did you mean kernel\?/);
  expect(await run("team set ci --trusts kernel --trusts default --credential BAKEHOUSE_FARM")).toMatch(
    /^0 .* kernel,default /s,
  );
  expect(await run("team set ci --remove-credential BAKEHOUSE_FRAM")).toMatch(/^1 .*Did you mean BAKEHOUSE_FARM\?/);
  expect(await run("team set ci --remove-credential KEY")).toMatch(/^0 .*WARNING: .*no credential KEY/s);
  const { teams } = await api.call(AdminServiceService.listTeams, {});
  expect(teams.map(({ name }) => name)).toEqual(["ci", "default", "kernel"]);
});
