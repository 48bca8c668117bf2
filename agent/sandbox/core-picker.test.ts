import { expect, test } from "vitest";
import { CorePicker } from "./core-picker.ts";

test("sandboxes share no core while there are enough, and a freed one is used first", () => {
  const picker = new CorePicker([0, 1, 4, 5, 6], 3);
  const [first, second] = [picker.take(2), picker.take(2)];
  expect([...first, ...second]).toEqual([5, 6, 0, 1]);
  picker.release(second);
  expect(picker.take(3)).toEqual([0, 1, 4]);
  expect(picker.take(9)).toHaveLength(5);
});
