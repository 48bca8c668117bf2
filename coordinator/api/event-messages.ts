// The engine's events as the API's messages, and back.
import type { BuildEvent, TaskOutcome, TaskReport } from "../../engine/contracts.ts";
import type { LogLevel } from "../../engine/log.ts";
import * as api from "../../proto/generated/bakehouse/v1/events.ts";
import type { PublicEntry } from "../builds/journal-entry.ts";

// In the order of the protocol's enums, which start at 1.
const levels: LogLevel[] = ["debug", "verbose", "note", "plain", "verbnote", "warning", "error", "fatal"];
const outcomes: TaskOutcome[] = ["ran", "restored", "current", "covered", "failed", "skipped"];

const toDate = (time: number | undefined) => (time === undefined ? undefined : new Date(time));

export function toEventMessage(entry: PublicEntry): api.BuildEvent["event"] {
  switch (entry.type) {
    case "log":
      return {
        $case: "log",
        value: { ...entry.record, level: levels.indexOf(entry.record.level) + 1, run: entry.run },
      };
    case "progress":
      return { $case: "progress", value: entry };
    case "planned":
      return { $case: "planned", value: entry };
    case "task-started":
      return { $case: "taskStarted", value: { ...entry, time: new Date(entry.time) } };
    case "task-output":
      return { $case: "taskOutput", value: entry };
    case "task-progress":
      return { $case: "taskProgress", value: entry };
    case "task-finished":
      return { $case: "taskFinished", value: { ...entry.result, run: entry.run, time: new Date(entry.time) } };
    case "reports":
      return { $case: "taskReports", value: { tasks: entry.tasks.map(toReportMessage) } };
    case "ended":
      return { $case: "finished", value: { exitCode: entry.exitCode } };
  }
}

function toReportMessage(report: TaskReport): api.TaskReport {
  return api.TaskReport.fromPartial({
    ...report,
    outcome: outcomes.indexOf(report.outcome) + 1,
    agent: report.agent ?? undefined,
    dependencies: [...(report.dependencies ?? [])],
    repeats: [...(report.repeats ?? [])],
    startTime: toDate(report.startTime),
    endTime: toDate(report.endTime),
  });
}

function fromReportMessage(report: api.TaskReport): TaskReport {
  return {
    ...report,
    outcome: outcomes[report.outcome - 1] ?? "skipped",
    agent: report.agent ?? null,
    repeats: report.repeats.length > 0 ? report.repeats : undefined,
    startTime: report.startTime?.getTime(),
    endTime: report.endTime?.getTime(),
  };
}

/** Makes the engine's events from one build's messages, joining the pages of its report. */
export class EventDecoder {
  private readonly reports: TaskReport[] = [];

  /** Undefined for a page of the report, and for an event of a newer coordinator. */
  decode({ event }: api.BuildEvent): BuildEvent | undefined {
    switch (event?.$case) {
      case "log": {
        const { run, level, ...record } = event.value;
        return { type: "log", record: { ...record, level: levels[level - 1] ?? "note" }, run };
      }
      case "progress":
        return { type: "progress", ...event.value };
      case "planned":
        return { type: "planned", ...event.value };
      case "taskStarted":
        return { type: "task-started", ...event.value, run: runOf(event.value), time: Number(event.value.time) };
      case "taskOutput":
        return { type: "task-output", ...event.value, run: runOf(event.value) };
      case "taskProgress":
        return { type: "task-progress", ...event.value, run: runOf(event.value) };
      case "taskFinished": {
        const { run: _, time, ...result } = event.value;
        return { type: "task-finished", run: runOf(event.value), time: Number(time), result };
      }
      case "taskReports":
        this.reports.push(...event.value.tasks.map(fromReportMessage));
        return undefined;
      case "finished":
        return { type: "finished", result: { exitCode: event.value.exitCode, tasks: this.reports } };
      default:
        return undefined;
    }
  }
}

function runOf(message: { run?: api.TaskRun | undefined }): api.TaskRun {
  return message.run ?? api.TaskRun.create();
}
