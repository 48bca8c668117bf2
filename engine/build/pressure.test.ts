import { expect, test } from "vitest";
import { workspace } from "../../test/support/workspace.ts";
import { LocalExecutor } from "./local-executor.ts";
import { Pressure } from "./pressure.ts";

test("pressure above the limit holds back every task but the first", () => {
  const { data } = workspace({ "conf/local.conf": 'BB_PRESSURE_MAX_IO = "500"\n' }).configure();
  let stalled = 7000;
  const pressure = new Pressure(data, (resource) => (resource === "io" ? stalled : undefined), 0);
  const executor = new LocalExecutor({ run: () => expect.unreachable() }, pressure);

  stalled += 1001;
  pressure.measure(2000);
  expect([executor.admit(), executor.admit()]).toEqual([true, false]);
  stalled += 499;
  pressure.measure(3000);
  expect(executor.admit()).toBe(true);
});
