import type { BuildSummary, Changes } from "./api.ts";
import { BuildModel, type Run } from "./build-model.ts";
import { getJson, getJsonLines, repeat } from "./client.ts";
import { criticalPath } from "./critical-path.ts";
import { badge, element, figure, panel, refill } from "./elements.ts";
import { duration, hitRate, moment, reuseOf } from "./figures.ts";
import { TaskList } from "./task-list.ts";
import { TaskLog } from "./task-log.ts";
import { Timeline } from "./timeline.ts";

const REDRAW_MS = 250;

function heading(build: BuildSummary): HTMLElement[] {
  const { traceUrl = "" } = build;
  const trace = /^https?:/.test(traceUrl) && element("a", { href: traceUrl }, "Trace");
  const facts = element("span", { class: "hint" }, `${build.id} · ${build.team} · ${moment(build.submitTime)}`);
  return [element("h1", {}, build.targets || "Default targets"), badge(build.state), facts, trace || element("span")];
}

function figures(build: BuildSummary, model: BuildModel, critical: ReadonlySet<Run>, now: number): HTMLElement[] {
  const finished = model.runs.filter((run) => run.end !== undefined).length;
  const repeated = model.runs.filter((run) => run.repeat).length;
  const pathTime = [...critical].reduce((sum, run) => sum + (run.end ?? now) - run.start, 0);
  return [
    figure("Time", duration((build.endTime ?? now) - build.submitTime)),
    figure(
      "Tasks run",
      model.ended ? `${finished}` : `${finished} of ${Math.max(model.plannedRuns, model.runs.length)}`,
    ),
    figure("Hit rate", hitRate(reuseOf(build.outcomes))),
    figure("Agents", `${model.lanes.size}`),
    figure("Critical path", duration(pathTime)),
    ...(repeated > 0 ? [figure("Run again", `${repeated}`)] : []),
  ];
}

/** Shows one build in `main`, and follows it until it ends or the user leaves. */
export async function showBuild(main: HTMLElement, id: string, signal: AbortSignal): Promise<void> {
  const model = new BuildModel();
  let build: BuildSummary | undefined;
  let selected: Run | undefined;
  let critical: ReadonlySet<Run> = new Set();
  let clockOffset = 0;
  let changed = true;

  const title = element("div", { class: "title" });
  const numbers = element("dl", { class: "figures" });
  const messages = element("div", { class: "messages" });
  const messagesPanel = panel("Warnings and errors", messages);
  const log = new TaskLog(id, signal);
  const timeline = new Timeline(model, choose, draw);
  const tasks = new TaskList(choose, draw);

  function choose(run: Run): void {
    selected = run;
    // A refusal reaches the user through the build's own requests.
    log.show(run).catch(() => {});
    draw();
  }

  function draw(): void {
    if (!build) return;
    if (!title.isConnected) {
      main.replaceChildren(
        title,
        numbers,
        timeline.element,
        element("div", { class: "pair" }, tasks.element, log.element),
        messagesPanel,
      );
    }
    const now = Date.now() + clockOffset;
    if (changed) critical = new Set(criticalPath(model.runs, model.dependencies, now));
    changed = false;
    const origin = Math.min(build.submitTime, model.runs[0]?.start ?? Infinity);
    const scene = { runs: model.runs, critical, selected, origin };
    document.title = `${build.targets} (${build.state}) – Bakehouse`;
    refill(title, ...heading(build));
    refill(numbers, ...figures(build, model, critical, now));
    timeline.draw(scene, now);
    tasks.draw(scene, now);
    messagesPanel.hidden = model.messages.length === 0;
    for (const { level, text } of model.messages.slice(messages.childElementCount)) {
      messages.append(element("pre", { class: level }, text));
    }
  }

  const timer = setInterval(() => (changed || !model.ended) && !document.hidden && draw(), REDRAW_MS);
  signal.addEventListener("abort", () => clearInterval(timer));
  addEventListener("resize", draw, { signal });
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", draw, { signal });

  let after = 0;
  await Promise.all([
    repeat(signal, async () => {
      build = await getJson<BuildSummary>(`builds/${id}`, signal);
      draw();
      return build.state !== "queued" && build.state !== "running";
    }),
    repeat(signal, async () => {
      for await (const { sequence, now, changes } of getJsonLines<Changes>(
        `builds/${id}/changes?after=${after}`,
        signal,
      )) {
        after = sequence;
        clockOffset = now - Date.now();
        for (const change of changes) model.apply(change);
        changed = true;
      }
      return model.ended;
    }),
  ]);
  if (signal.aborted) return;
  const failed = model.runs.find((run) => run.state === "failed" && !run.setscene);
  if (failed && !selected) choose(failed);
}
