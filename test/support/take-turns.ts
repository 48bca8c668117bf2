// The test runner gives up on a worker that has not listened for a minute, as in a file of tests that never wait.
import { setImmediate } from "node:timers/promises";
import { afterEach } from "vitest";

afterEach(() => setImmediate());
