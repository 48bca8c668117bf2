/** Well under gRPC's default limit of 4 MiB, and under the 1 MiB of an entry in NATS. */
const MESSAGE_BYTES = 512 * 1024;
const MOST_IN_MESSAGE = 500;

/** Cuts a list into runs that each fit in a message. */
export function* inMessages<Item>(items: Iterable<Item>): Generator<Item[]> {
  let run: Item[] = [];
  let bytes = 0;
  for (const item of items) {
    const size = Buffer.byteLength(JSON.stringify(item));
    if (run.length === MOST_IN_MESSAGE || (run.length > 0 && bytes + size > MESSAGE_BYTES)) {
      yield run;
      [run, bytes] = [[], 0];
    }
    run.push(item);
    bytes += size;
  }
  if (run.length > 0) yield run;
}
