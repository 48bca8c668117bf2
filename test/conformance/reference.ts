import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { text } from "node:stream/consumers";
import { onTestFinished } from "vitest";
import { packageRoot, programPath } from "../../engine/installation.ts";
import { type Release, referenceFolder, releases } from "./reference-folder.ts";
import { compiledBitbake } from "./results-folder.ts";

export { type Release, referenceFolder, releases };

/** A folder that is removed after the running test. */
export function scratchFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), "conformance-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export const bitbakeCopy = ({ name }: Release): string => compiledBitbake(`${name}/bitbake`);

export interface Outcome {
  readonly status: number | null;
  readonly stdout: string;
  readonly stderr: string;
}

export interface RunOptions {
  readonly cwd?: string;
  readonly env?: NodeJS.ProcessEnv;
  readonly input?: string;
}

export async function run([program = "", ...args]: readonly string[], options: RunOptions = {}): Promise<Outcome> {
  const env = { ...process.env, LANG: "en_US.UTF-8", PYTHONDONTWRITEBYTECODE: "1", ...options.env };
  const child = spawn(program, args, { cwd: options.cwd, env });
  child.stdin.on("error", () => {}).end(options.input);
  const [stdout, stderr, [status]] = await Promise.all([text(child.stdout), text(child.stderr), once(child, "close")]);
  return { status, stdout, stderr };
}

async function askProbe<Answer>(python: string[], probe: string, request: unknown, env = {}): Promise<Answer> {
  const script = join(packageRoot, "test/conformance/probes", probe);
  const outcome = await run([...python, script], { input: JSON.stringify(request), env });
  if (outcome.status !== 0) throw new Error(`${probe} failed:\n${outcome.stderr.slice(-3000)}`);
  return JSON.parse(outcome.stdout.trimEnd().split("\n").at(-1) ?? "");
}

/** With `RESULTS=FOLDER`, BitBake is asked each question only once. */
export async function kept<Answer>(question: unknown, ask: () => Promise<Answer>): Promise<Answer> {
  const { RESULTS } = process.env;
  if (!RESULTS) return ask();
  const file = join(RESULTS, "answers", createHash("sha256").update(JSON.stringify(question)).digest("hex"));
  if (!existsSync(file)) {
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, JSON.stringify(await ask()));
  }
  return JSON.parse(readFileSync(file, "utf8"));
}

/** Runs a script of probes/ on BitBake's `bb`. It reads JSON, and its last line of output is JSON. */
export function bitbakePython<Answer>(release: Release, probe: string, request: unknown): Promise<Answer> {
  const script = readFileSync(join(packageRoot, "test/conformance/probes", probe), "utf8");
  return kept([release.name, script, request], () =>
    askProbe(["python3"], probe, request, { PYTHONPATH: join(bitbakeCopy(release), "lib") }),
  );
}

/** Runs the same script on our `bb`. */
export function bakehousePython<Answer>(release: Release, probe: string, request: unknown): Promise<Answer> {
  return askProbe([process.execPath, programPath("bakehouse"), "python", "--dialect", release.dialect], probe, request);
}
