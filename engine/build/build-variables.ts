import type { Configuration } from "../config/configuration.ts";

/** Sets what a build adds to the configuration, and returns the part that its tasks see too. */
export function setBuildVariables(
  configuration: Configuration,
  hashServer?: string,
  others: Readonly<Record<string, string>> = {},
): Record<string, string> {
  const { data, multiconfigs, invocation } = configuration;
  const [year, month, day, ...clock] = new Date(invocation.startTime).toISOString().split(/\D/).slice(0, 6);
  const variables: Record<string, string> = { ...others, DATE: `${year}${month}${day}`, TIME: clock.join("") };
  if (hashServer) variables.BB_HASHSERVE = hashServer;
  for (const d of multiconfigs.values()) {
    for (const [name, value] of Object.entries(variables)) d.setVar(name, value);
    d.setVar("BUILDSTART", `${month}/${day}/${year} ${clock.join(":")}`);
    if (!d.getVar("BUILDNAME", false)) d.setVar("BUILDNAME", "${DATE}${TIME}");
  }
  return { ...invocation.variables, ...variables, BUILDNAME: data.get("BUILDNAME") ?? "" };
}
