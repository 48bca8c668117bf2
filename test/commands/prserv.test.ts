import { expect, onTestFinished, test } from "vitest";
import { runCommand } from "../support/command.ts";
import { workspace } from "../support/workspace.ts";

const asking = `import sys, prserv.serv
service = prserv.serv.connect("127.0.0.1", int(sys.argv[1]))
print(*(service.getPR("zlib-1.3", "x86", checksum) for checksum in sys.argv[2]))`;

test("prserv counts revisions in the background, keeps them, and keeps none when it is read-only", () => {
  const { folder } = workspace();
  const prserv = (...args: string[]) => runCommand(folder, ["prserv", "--host", "127.0.0.1", ...args]);
  const revisions = (checksums: string, ...options: string[]) => {
    const port = /:(\d+)"/.exec(prserv("--start", "--port", "0", ...options).stdout)?.[1] ?? "";
    onTestFinished(() => void prserv("--stop", "--port", port));
    expect(prserv("--start", "--port", port)).toMatchObject({ status: 1, stderr: expect.stringContaining("in use") });
    const { stdout, stderr } = runCommand(folder, ["python", "-c", asking, port, checksums]);
    expect(prserv("--stop", "--port", port)).toMatchObject({ status: 0 });
    return stdout + stderr;
  };
  expect(revisions("aaba")).toBe("0 0 1 2\n");
  expect(revisions("cda", "--read-only")).toBe("3 3 2\n");

  // BitBake 2.8 knows only this table, and counts on in it.
  const asOlderBitBake = `import sqlite3
with sqlite3.connect("prserv.sqlite3") as sql:
    print(sql.execute("SELECT checksum, value FROM PRMAIN_nohist ORDER BY value").fetchall())
    sql.execute("INSERT INTO PRMAIN_nohist VALUES ('zlib-1.3', 'x86', 'c', 3)")`;
  expect(runCommand(folder, ["python", "-c", asOlderBitBake]).stdout).toBe("[('b', 1), ('a', 2)]\n");
  expect(revisions("ca")).toBe("3 4\n");
});
