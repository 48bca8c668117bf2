// Sends a command's spans to the collector, so that the command need not wait for it.
import { constants, setPriority } from "node:os";

setPriority(constants.priority.PRIORITY_LOW);
void import("../telemetry/relay.ts").then(({ relaySpans }) => relaySpans("bakehouse-cli", process.stdin));
