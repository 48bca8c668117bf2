/** All that decides the configuration. Plain JSON: every process of a build, on any machine, gets the same. */
export interface Invocation {
  /** The folder that the user ran the command in. */
  readonly cwd: string;
  /** The user's environment. The configuration sees what is passed through; `BB_ORIGENV` holds all of it. */
  readonly environment: Readonly<Record<string, string>>;
  /** Milliseconds since the epoch. Fixes `DATE` and `TIME` for the whole build. */
  readonly startTime: number;
  /** `-r` */
  readonly preFiles?: readonly string[];
  /** `-R` */
  readonly postFiles?: readonly string[];
  /** `--dialect`; otherwise the layers tell. */
  readonly dialect?: string;
  /** Read the configuration without its fragments. */
  readonly skipFragments?: boolean;
  /** The number of `-D` flags. */
  readonly debug?: number;
  /** `-l` */
  readonly debugDomains?: readonly string[];
  /** `-v` */
  readonly verbose?: boolean;
  /** Values set after the configuration is read, such as a started server's `BB_HASHSERVE` address. */
  readonly variables?: Readonly<Record<string, string>>;
}
