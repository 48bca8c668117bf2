import { startPythonEarly } from "./early-python.ts";

const args = process.argv.slice(2);
startPythonEarly(args);
void import("./program.ts").then(({ runProgram }) => runProgram(args));
