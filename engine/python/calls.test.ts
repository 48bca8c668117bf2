import { execFileSync } from "node:child_process";
import { expect, test } from "vitest";
import { call, integer, nothing, optional, text, truth } from "./call-types.ts";
import { pythonCalls } from "./calls.ts";
import { libraryBootstrap, pythonCommand } from "./interpreter.ts";

// Annotations are compared by their outermost names, as text, since most modules never evaluate them.
const checker = `${libraryBootstrap}
import inspect, json, re
from bakehouse.link import resolve

KIN = {"Iterable": "list", "Sequence": "list", "Collection": "list", "Mapping": "dict", "OrderedDict": "dict"}

def names_in(annotation):
    text = annotation if isinstance(annotation, str) else inspect.formatannotation(annotation)
    while "[" in text:
        text = re.sub(r"\\[[^][]*\\]", "", text)
    names = {KIN.get(name, name) for name in re.split(r" *\\| *", text.removeprefix("typing."))}
    return None if annotation is inspect.Signature.empty or names & {"Any", "object"} else names

def faults(target, takes, gives):
    try:
        function = resolve(target)
        if isinstance(function, type):
            return
        signature = inspect.signature(function)
        given = signature.bind(*(set(kind["python"]) for kind in takes)).arguments
    except (ImportError, AttributeError, TypeError) as error:
        yield str(error)
        return
    for name, sent in given.items():
        accepted = names_in(signature.parameters[name].annotation)
        if accepted and not sent <= accepted:
            yield f"{name} does not take {' or '.join(sorted(sent - accepted))}"
    returned, expected = names_in(signature.return_annotation), set(gives["python"])
    if returned and expected and not returned <= expected:
        yield f"it may return {' or '.join(sorted(returned - expected))}"

print(json.dumps([f"{target}: {fault}" for target, call in json.load(sys.stdin).items() for fault in faults(target, **call)]))
`;

function faultsOf(calls): string[] {
  return JSON.parse(execFileSync(pythonCommand(), ["-c", checker], { input: JSON.stringify(calls), encoding: "utf8" }));
}

test("each declared call fits its function in Python", () => {
  expect(faultsOf(pythonCalls)).toEqual([]);
});

test("a call that does not fit is found", () => {
  const faults = faultsOf({
    "bakehouse.link:absent": call([], nothing),
    "bakehouse.link:start_scope": call([text], nothing),
    "bakehouse.link:allow_forks": call([optional(integer)], truth),
  });
  expect(faults).toEqual([
    expect.stringContaining("no attribute 'absent'"),
    "bakehouse.link:start_scope: too many positional arguments",
    "bakehouse.link:allow_forks: path does not take None or int",
    "bakehouse.link:allow_forks: it may return None",
  ]);
});
