// The server's side of one conversation: a greeting, then requests as JSON, or a stream of one-line questions.
import { adminRequests, type Request, upkeepFor } from "./admin-requests.ts";
import { Caller } from "./caller.ts";
import type { HashService } from "./hash-service.ts";
import { type Lines, ProtocolError, parseJson } from "./lines.ts";
import {
  type Fields,
  fieldsOf,
  GREETING,
  isUnihash,
  outputKeyOf,
  outputMessage,
  outputRecordOf,
  taskKeyOf,
  text,
  unihashOf,
} from "./messages.ts";

const MOST_HEADERS = 100;
/** Questions that have arrived together are looked up together, since the store or the upstream may be far away. */
const LARGEST_BATCH = 500;

type Answers = (questions: readonly string[]) => Promise<string[]>;

/** Requests that take `@read`. */
const questions: Readonly<Record<string, Request>> = {
  async get({ service }, fields) {
    const key = taskKeyOf(fields);
    const [unihash] = await service.unihashes([key]);
    const output = unihash && fields.all ? await service.output(key) : undefined;
    return unihash ? { ...(output && outputMessage(output)), ...key, unihash } : null;
  },
  async "get-outhash"({ service }, fields) {
    const [key, isBare] = [outputKeyOf(fields), fields.with_unihash === false];
    const output = (await service.output(key)) ?? (isBare ? await service.orphan(key) : undefined);
    return output ? { ...outputMessage(output), unihash: isBare ? undefined : output.unihash } : null;
  },
  async report(caller, fields) {
    const record = outputRecordOf({ ...fields, owner: caller.account?.username ?? fields.owner });
    return { ...taskKeyOf(fields), unihash: await caller.service.report(record, caller.may("@report")) };
  },
  async "report-equiv"(caller, fields) {
    const [key, unihash] = [taskKeyOf(fields), unihashOf(fields)];
    const { service } = caller;
    // A refusal would end BitBake's build, which may well use the equivalence that it has found.
    if (service.options.readOnly) return { ...key, unihash: (await service.unihashes([key]))[0] ?? unihash };
    caller.need("@report");
    return { ...key, unihash: await service.declareEquivalent(key, unihash) };
  },
  "get-stats": ({ service }) => ({ requests: service.times.summary() }),
  // What the upstream says is stored before it is passed on, so there is never anything to wait for.
  "backfill-wait": () => ({ tasks: 0 }),
};

const otherRequests: Readonly<Record<string, Request>> = {
  ...adminRequests,
  ping: () => ({ alive: true }),
  "reset-stats"(caller) {
    caller.needToWrite("@db-admin");
    const requests = caller.service.times.summary();
    caller.service.times.reset();
    return { requests };
  },
};

/** Each checks the caller, and gives what answers its lines. */
const streams: Readonly<Record<string, (caller: Caller) => Answers>> = {
  "get-stream"(caller) {
    caller.need("@read");
    return async (lines) => {
      const keys = lines.map((line) => line.split(" ")).map(([method, taskhash]) => taskKeyOf({ method, taskhash }));
      return (await caller.service.unihashes(keys)).map((unihash) => unihash ?? "");
    };
  },
  "exists-stream"(caller) {
    caller.need("@read");
    return async (lines) => {
      const valid = lines.filter(isUnihash);
      const answers = await caller.service.exist(valid);
      const known = new Set(valid.filter((_, at) => answers[at]));
      return lines.map((unihash) => String(known.has(unihash)));
    };
  },
  "gc-mark-stream"(caller) {
    const upkeep = upkeepFor(caller, "write");
    const keep = (fields: Fields) => upkeep.keep(text(fields, "mark"), fieldsOf(fields.where));
    return async (lines) => lines.map((line) => JSON.stringify({ count: keep(fieldsOf(parseJson(line))) }));
  },
};

const named = <T>(table: Readonly<Record<string, T>>, name: string) =>
  Object.hasOwn(table, name) ? table[name] : undefined;

export async function serveLines(service: HashService, lines: Lines): Promise<void> {
  if (!(await greet(lines))) return;
  const caller = new Caller(service);
  for (;;) {
    const message = await lines.readMessage();
    if (message === undefined || message === null) return;
    const [command = "", fields] = Object.entries(fieldsOf(message))[0] ?? [];
    try {
      const stream = named(streams, command);
      if (stream) await serveStream(service, lines, stream(caller));
      else await lines.writeMessage(await service.times.measure(1, () => answer(caller, command, fieldsOf(fields))));
    } catch (error) {
      // Any other error drops the connection without a word, on which clients try again.
      if (error instanceof ProtocolError) await lines.writeMessage({ "invoke-error": { message: error.message } });
      throw error;
    }
  }
}

/** False if the client left without a word. */
async function greet(lines: Lines): Promise<boolean> {
  const greeting = await lines.read();
  if (greeting === undefined) return false;
  if (greeting !== GREETING) throw new ProtocolError(`A client does not speak ${GREETING}`);
  const headers: string[] = [];
  for (let header = await lines.read(); header; header = await lines.read()) {
    if (headers.push(header) > MOST_HEADERS) throw new ProtocolError(`A client sends over ${MOST_HEADERS} headers`);
  }
  if (headers.some((header) => /^needs-headers:\s*true$/i.test(header))) await lines.write([""]);
  return true;
}

async function answer(caller: Caller, command: string, fields: Fields): Promise<unknown> {
  const question = named(questions, command);
  if (question) caller.need("@read");
  const request = question ?? named(otherRequests, command);
  if (!request) throw new ProtocolError(`Bakehouse's hash server does not offer '${command.slice(0, 40)}'`);
  return request(caller, fields);
}

async function serveStream(service: HashService, lines: Lines, answers: Answers): Promise<void> {
  const isQuestion = (line: string | undefined): line is string => Boolean(line) && line !== "END";
  await lines.writeMessage("ok");
  for (let first = await lines.read(); isQuestion(first); first = await lines.read()) {
    const batch = [first, ...lines.readArrived(isQuestion, LARGEST_BATCH - 1)];
    // In a stream, a client would take the text of a refusal for an answer.
    const found = await service.times
      .measure(batch.length, () => answers(batch))
      .catch((cause) => Promise.reject(new Error(cause.message, { cause })));
    await lines.write(found);
  }
  await lines.write(["ok"]);
}
