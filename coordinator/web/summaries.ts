import type { TaskRun } from "../../engine/contracts.ts";
import type { Agent } from "../../proto/generated/bakehouse/v1/admin.ts";
import type { BuildRecord } from "../builds/build-records.ts";
import type { PublicEntry } from "../builds/journal-entry.ts";
import type { AgentSummary, BuildSummary, Change, RunName } from "./page/api.ts";

export function summarizeBuild(record: BuildRecord, traceUrl = ""): BuildSummary {
  const { id, team, state, submitTime, endTime, outcomes, options, traceId } = record;
  const words = [
    ...(options.task && !/^(do_)?build$/.test(options.task) ? ["-c", options.task] : []),
    ...(options.buildFile ? ["-b", options.buildFile] : []),
  ];
  const link = traceUrl && /^[\da-f]{32}$/.test(traceId) ? traceUrl.replace("{traceId}", traceId) : undefined;
  const targets = [...words, ...options.targets].join(" ");
  return { id, team, state, targets, submitTime, endTime, outcomes, traceUrl: link };
}

export function summarizeAgent(agent: Agent): AgentSummary {
  const labels = Object.entries(agent.labels).map(([key, value]) => `${key}=${value}`);
  return {
    name: agent.name,
    state: !agent.connected ? "lost" : agent.draining ? "draining" : "connected",
    slots: agent.slots,
    busySlots: agent.busySlots,
    platform: `${agent.architecture}, ${agent.sandbox}`,
    labels: labels.join(" "),
  };
}

function runName({ id, recipe, task, setscene, agent, repeat }: TaskRun): RunName {
  return { id, recipe, task, setscene, agent, repeat };
}

/** What the timeline needs of an entry. Task output, the bulk of a journal, is fetched for one task at a time. */
export function changesOf(entry: PublicEntry): Change[] {
  switch (entry.type) {
    case "task-started":
      return [{ type: "started", run: runName(entry.run), time: entry.time }];
    case "task-finished": {
      const { succeeded, cutShort } = entry.result;
      return [{ type: "finished", run: runName(entry.run), time: entry.time, succeeded, cutShort: Boolean(cutShort) }];
    }
    case "planned":
      return [{ type: "planned", runs: entry.toRun + entry.toRestore }];
    case "log": {
      const { level, message } = entry.record;
      if (level !== "warning" && level !== "error" && level !== "fatal") return [];
      const text = entry.run ? `${entry.run.recipe} ${entry.run.task}: ${message}` : message;
      return [{ type: "message", level: level === "warning" ? level : "error", text }];
    }
    case "reports": {
      const tasks = Object.fromEntries(entry.tasks.map((task) => [task.id, task.dependencies ?? []]));
      return [{ type: "dependencies", tasks }];
    }
    case "ended":
      return [{ type: "ended" }];
    default:
      return [];
  }
}
