import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** Ends the run with the checkouts that it lacked. */
export default function setUp(): () => void {
  if (!existsSync(process.env.REFERENCE ?? "")) {
    throw new Error("Set REFERENCE to the folder of checkouts that docs/conformance.md describes");
  }
  const folder = mkdtempSync(join(tmpdir(), "conformance-lacking-"));
  const file = join(folder, "list");
  process.env.BAKEHOUSE_LACKING = file;
  return () => {
    const names = existsSync(file) ? readFileSync(file, "utf8").trimEnd().split("\n") : [];
    rmSync(folder, { recursive: true });
    const list = [...new Set(names)].sort().join("\n  ");
    console.log(list ? `${names.length} comparisons were skipped for lack of:\n  ${list}` : "No checkout was lacking.");
  };
}
