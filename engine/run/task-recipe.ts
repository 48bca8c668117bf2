import type { Configuration } from "../config/configuration.ts";
import { DataStore } from "../datastore/datastore.ts";
import { exportedVariables } from "../datastore/exports.ts";
import { privateCopy } from "../datastore/private-copy.ts";
import type { Value } from "../datastore/value.ts";
import { UserError } from "../errors.ts";
import { explainBaseHashChange } from "../plan/unstable-hash.ts";
import { loadRecipe, loadSignedRecipe } from "../recipe/recipe-parser.ts";
import { readForSigning, type SignedRecipe } from "../signature/base-hash.ts";
import type { SignatureInputs } from "../signature/signature-inputs.ts";
import { splitWords } from "../text/python-text.ts";
import type { RunnerJob } from "./contracts.ts";
import { assignments, type FakerootSettings } from "./fakeroot.ts";
import { applyHandover } from "./handover.ts";

/** A recipe parsed for one of its tasks. Each task needs a parse of its own: metadata can see which task it is for. */
export class TaskRecipe {
  readonly d: DataStore;
  /** As it was at the moment of signing. */
  private unsigned: DataStore | undefined;
  private signed: SignedRecipe | undefined;
  private ownInputs: SignatureInputs | undefined;

  /** `base` is the configuration, which outlives the task, and `name` ends in `_setscene` for that variant. */
  constructor(
    configuration: Configuration,
    base: DataStore,
    private readonly job: RunnerJob,
    private readonly name: string,
    dependencyData: Value,
  ) {
    const forTask = privateCopy(base);
    forTask.setVar("BB_TASKDEPDATA", dependencyData);
    const { parsesWithCurrentTask } = base.session.dialect;
    if (parsesWithCurrentTask) forTask.setVar("BB_CURRENTTASK", name.replaceAll("do_", ""));
    // What a setscene task restores is chosen by the planned hash alone, so it is signed only if it asks to be.
    const mustCheck = !job.setscene && job.baseHash !== "";
    this.d = loadRecipe(configuration, job.recipeId, job.appends, forTask, {
      sign: (d) => {
        if (mustCheck) this.signed = readForSigning(d);
        else this.unsigned = d.snapshot();
      },
    });
    const skipped = this.d.getVar("__SKIPPED", false);
    if (skipped) throw new UserError(`${job.recipeId} skipped itself when it was parsed for ${name}: ${skipped}`);
    if (mustCheck) this.checkBaseHash(configuration, base);

    if (!parsesWithCurrentTask) this.d.setVar("BB_CURRENTTASK", name.slice("do_".length));
    this.d.setVar("BB_TASKHASH", job.hash);
    this.d.setVar("BB_UNIHASH", job.unihash);
    applyHandover(this.d, job);
    if (job.setscene) this.d.setVarFlag(name, "quieterrors", "1");
  }

  /** Those of one task, or of all. */
  signatureInputs(task: string | null): SignatureInputs {
    this.signed ??= readForSigning(this.unsigned ?? this.d);
    if (task !== this.job.task) return task ? this.signed.ofTask(task) : this.signed.whole();
    this.ownInputs ??= this.signed.ofTask(task);
    return this.ownInputs;
  }

  /** The whole environment of the task's process. `secrets` join it and the user's, and are never exported by name. */
  exportEnvironment(secrets: Readonly<Record<string, string>>, settings?: FakerootSettings): Record<string, string> {
    const { d } = this;
    const environment = Object.fromEntries(exportedVariables(d));
    const fakeroot = settings?.environment ?? assignments(d.get("FAKEROOTNOENV") ?? "", "FAKEROOTNOENV");
    for (const [name, value] of Object.entries(fakeroot)) d.setVar(name, value);
    for (const name of [...Object.keys(fakeroot), ...splitWords(d.flag(this.name, "exports") ?? "")]) {
      d.setVarFlag(name, "export", "1");
      const value = fakeroot[name] ?? d.get(name);
      if (value !== null) environment[name] = value;
    }

    const original = d.getVar("BB_ORIGENV", false);
    if (original instanceof DataStore && Object.keys(secrets).length > 0) {
      const extended = original.createCopy();
      for (const [name, value] of Object.entries(secrets)) extended.write(name).content = value;
      d.setVar("BB_ORIGENV", extended);
    }
    return { ...environment, ...secrets };
  }

  umask(base: DataStore): number | null {
    const flag = this.d.getVarFlag(this.name, "umask");
    const value = flag ?? base.getVar("BB_DEFAULT_UMASK");
    if (typeof value === "number") return value;
    if (!value) return null;
    const digits = /^\s*(?:0o)?([0-7]{1,4})\s*$/.exec(String(value))?.[1];
    if (digits) return Number.parseInt(digits, 8);
    const source = flag === null ? "BB_DEFAULT_UMASK" : `${this.name}[umask]`;
    throw new UserError(`${source} must be an octal number such as 022, not "${value}"`);
  }

  /** Running on would store the task's output under a hash that stands for something else. */
  private checkBaseHash(configuration: Configuration, base: DataStore): void {
    const { id, recipeId, appends, task, baseHash } = this.job;
    const isAsPlanned = this.signatureInputs(task).baseHashes[task] === baseHash;
    if (isAsPlanned || this.d.get("BB_HASH_IGNORE_MISMATCH") === "1") return;
    const inputs = this.signatureInputs(null);
    const asPlanned = base.createCopy();
    asPlanned.delVar("BB_WORKERCONTEXT");
    const again = loadSignedRecipe(configuration, recipeId, appends, asPlanned).signature;
    throw new UserError(explainBaseHashChange(id, task, baseHash, inputs, again ?? inputs));
  }
}
