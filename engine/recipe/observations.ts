import { dirname } from "node:path";
import type { MetadataFiles } from "../syntax/metadata-files.ts";

/** `FINGERPRINT\0PATH`: a file as a parse saw it. The fingerprint `present` stands for any content. */
export type Observation = string;

export function observeFile(files: MetadataFiles, path: string): Observation {
  const fingerprint = files.fingerprint(path);
  return `${fingerprint}\0${fingerprint === "" ? outermostMissing(files, path) : path}`;
}

/** Of a `file-checksums` flag. A file's content goes into the task hash, so only its presence matters to a parse. */
export function observeListed(files: MetadataFiles, listed: string): Observation[] {
  return [...listed.matchAll(/\s*(.+?):(True|False)(?=\s|$)/gs)].flatMap(([, path = "", exists]) => {
    if (path.includes("*")) return [];
    return exists === "True" ? `present\0${path}` : `\0${outermostMissing(files, path)}`;
  });
}

/** While a folder is missing so is all below it, which turns thousands of checks into a few. */
function outermostMissing(files: MetadataFiles, path: string): string {
  const folder = dirname(path);
  return folder !== path && files.fingerprint(folder) === "" ? outermostMissing(files, folder) : path;
}

/** The observations of all recipes by number, so that each is stored and checked once. */
export class Observations {
  private readonly numbers = new Map<Observation, number>();
  /** What has happened to each file; "" if nothing has. */
  private readonly changes = new Map<number, string>();

  constructor(
    private readonly files: MetadataFiles,
    readonly all: Observation[] = [],
  ) {}

  numbersOf(observations: readonly Observation[]): number[] {
    return observations.map((observation) => {
      const number = this.numbers.get(observation) ?? this.all.push(observation) - 1;
      this.numbers.set(observation, number);
      return number;
    });
  }

  /** As in "/layer/a.inc changed". Undefined if all still hold. */
  firstChange(numbers: readonly number[]): string | undefined {
    for (const number of numbers) {
      let change = this.changes.get(number);
      if (change === undefined) {
        change = this.changeOf(this.all[number] ?? "");
        this.changes.set(number, change);
      }
      if (change) return change;
    }
    return undefined;
  }

  /** The paths whose content counted. */
  filesRead(numbers: Iterable<number>): string[] {
    const seen = [...numbers].map((number) => (this.all[number] ?? "").split("\0"));
    return seen.flatMap(([fingerprint, path = ""]) => (fingerprint && fingerprint !== "present" ? path : []));
  }

  private changeOf(observation: Observation): string {
    const [seen, path = ""] = observation.split("\0");
    const now = this.files.fingerprint(path);
    if (seen === "present" ? now !== "" : now === seen) return "";
    return `${path} ${now === "" ? "was removed" : seen === "" ? "appeared" : "changed"}`;
  }
}
