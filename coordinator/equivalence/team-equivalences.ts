import type { OutputRecord } from "../../engine/equivalence/equivalence-store.ts";
import type { Workspace } from "../agents/workspace.ts";
import type { KeyValues } from "../state/state.ts";
import { EquivalenceRecords, recordKey, type Table } from "./equivalence-records.ts";
import { ReadableEquivalences } from "./readable-equivalences.ts";

type Sandbox = Pick<Workspace, "tenant" | "platform">;

/** Each task opens a connection, and one note of the platform is enough for a whole sandbox. */
const noted = new WeakSet<Sandbox>();

/**
 * The farm's hash equivalences as one sandbox sees them. It writes its team's and reads those of the teams that it may
 * read. Platforms are apart: that two inputs gave one output on one says nothing about another.
 */
export class TeamEquivalences extends ReadableEquivalences {
  constructor(
    values: KeyValues,
    private readonly sandbox: Sandbox,
    now?: () => number,
  ) {
    const records = new EquivalenceRecords(values, now);
    super(records, async () => {
      const { tenant, platform } = sandbox;
      if (!noted.has(sandbox)) {
        noted.add(sandbox);
        await records.notePlatform({ team: tenant.team, platform });
      }
      return tenant.readable.map((team) => ({ team, platform }));
    });
  }

  override async addUnihash(method: string, taskhash: string, unihash: string): Promise<string> {
    const chosen = await this.keepFirst(["task", method, taskhash], unihash);
    await this.records.create(recordKey(this.own, ["unihash", chosen]), true);
    return chosen;
  }

  override addOutput(record: OutputRecord): Promise<OutputRecord> {
    return this.keepFirst(["output", record.method, record.outhash], record);
  }

  private get own(): Table {
    return { team: this.sandbox.tenant.team, platform: this.sandbox.platform };
  }

  private async keepFirst<T>(name: readonly string[], value: T): Promise<T> {
    const earlier = await this.find<T>(name);
    if (earlier !== undefined) return earlier;
    const created = await this.records.create(recordKey(this.own, name), value);
    return created ? value : ((await this.find<T>(name)) ?? value);
  }
}
