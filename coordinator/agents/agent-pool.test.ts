import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { Hello } from "../../proto/generated/bakehouse/v1/agents.ts";
import { AgentPool, NameTakenError } from "./agent-pool.ts";
import { Workspace } from "./workspace.ts";

const LEASE = 6_000;
const tenant = { team: "a", readable: ["a"], build: "b1" };
let pool: AgentPool;

beforeEach(() => {
  vi.useFakeTimers();
  pool = new AgentPool({ leaseMilliseconds: LEASE, logger: { info() {} }, cordoned: new Set() });
  pool.start();
});
afterEach(() => {
  pool.close();
  vi.useRealTimers();
});

function attach(hello = {}) {
  const heard = [];
  const stream = { write: (response) => heard.push(response), end: vi.fn() };
  const session = pool.attach(Hello.create({ name: "one", slots: 1, ...hello }), stream);
  const told = (kind) => heard.filter(({ message }) => message.$case === kind).map(({ message }) => message.value);
  return { session, stream, told };
}

function addJob(workspace, lease, report = async () => {}) {
  const job = { report: vi.fn(report), lost: vi.fn() };
  workspace.jobs.set(lease, job);
  return job;
}

const finished = (sequence, lease) => ({ sequence, message: { $case: "jobFinished", value: { lease } } });

test("a result that comes after the lease has ended is not heard", () => {
  const first = attach();
  const job = addJob(pool.open(first.session, tenant, {}), "lease");
  vi.advanceTimersByTime(LEASE);
  expect(job.lost).not.toHaveBeenCalled();
  vi.advanceTimersByTime(LEASE / 6);
  expect(job.lost).toHaveBeenCalledWith("Agent one was silent until its lease ended");

  const second = attach({ session: first.session.id, leases: ["lease"] });
  expect(second.told("welcome")[0].session).not.toBe(first.session.id);
  pool.receive(second.session, finished(1, "lease"));
  expect(job.report).not.toHaveBeenCalled();
});

test("one agent cannot report another's job", () => {
  const job = addJob(pool.open(attach().session, tenant, {}), "lease");
  pool.receive(attach({ name: "two" }).session, finished(1, "lease"));
  expect(job.report).not.toHaveBeenCalled();
});

test("across streams each message counts once, and is acknowledged only when it is stored", async () => {
  const first = attach();
  const workspace = pool.open(first.session, tenant, {});
  let store: () => void;
  const job = addJob(
    workspace,
    "lease",
    () =>
      new Promise((resolve) => {
        store = resolve;
      }),
  );
  pool.receive(first.session, finished(1, "lease"));
  pool.detach(first.session);

  const second = attach({ session: first.session.id });
  expect(second.told("welcome")[0].acknowledged).toBe(0);
  expect(second.told("openWorkspace")).toMatchObject([{ workspace: workspace.id }]);
  pool.receive(second.session, finished(1, "lease"));
  expect(job.report).toHaveBeenCalledTimes(1);
  store();
  await vi.advanceTimersByTimeAsync(LEASE / 12);
  expect(second.told("heartbeat")).toEqual([{ acknowledged: 1 }]);
});

test("a new leader keeps the jobs that the agent has, and gives up what only one side knows", () => {
  const session = pool.inherit("old", Hello.create({ name: "one", slots: 2 }));
  const workspace = Object.assign(new Workspace("known", session, tenant), { inherited: true });
  const [running, neverSent] = [addJob(workspace, "running"), addJob(workspace, "never-sent")];
  const { told } = attach({ session: "old", workspaces: ["known", "stray"], leases: ["running"] });
  expect(told("welcome")[0].session).toBe("old");
  expect(told("closeWorkspace")).toEqual([{ workspace: "stray", keep: false }]);
  expect(running.lost).not.toHaveBeenCalled();
  expect(neverSent.lost).toHaveBeenCalled();
});

test("a name is free only once its agent has gone, and a restart need not wait for the lease", () => {
  const { session } = attach();
  const job = addJob(pool.open(session, tenant, {}), "lease");
  expect(() => attach()).toThrow(NameTakenError);
  pool.detach(session);
  expect(attach().session).not.toBe(session);
  expect(job.lost).toHaveBeenCalledWith("Agent one has started again");
});
