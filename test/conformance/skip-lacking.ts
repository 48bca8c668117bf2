// Runs in each test file's process. list-lacking.ts sums up.
import { appendFileSync } from "node:fs";
import { beforeEach } from "vitest";
import { lacking } from "./reference-folder.ts";

beforeEach(({ skip }) => {
  lacking.report = (what) => {
    appendFileSync(process.env.BAKEHOUSE_LACKING ?? "", `${what}\n`);
    return skip(`${what} is missing`);
  };
});
