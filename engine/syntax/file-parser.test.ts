import fc from "fast-check";
import { expect, it } from "vitest";
import { dialects, newestDialect } from "../dialect.ts";
import { ParseError } from "../errors.ts";
import { decodeLines } from "./decode.ts";
import { parseStatements } from "./file-parser.ts";

const parse = (text, dialect = newestDialect) =>
  parseStatements(decodeLines(Buffer.from(text), "x.bb"), "x.bb", { dialect, isRecipe: true, warn: () => {} });

it("reads back any assignment, however its lines are broken and ended", () => {
  const piece = fc.stringMatching(/^[a-zé${}@() =+.-]{0,8}$/);
  fc.assert(
    fc.property(
      fc.stringMatching(/^[A-Z][A-Za-z0-9_]{0,6}(:[a-z]{1,4})?$/),
      fc.constantFrom("=", "?=", "??=", ":=", "+=", "=+", ".=", "=."),
      fc.array(piece, { minLength: 1, maxLength: 4 }),
      fc.constantFrom("\n", "\r\n"),
      (name, operator, pieces, end) => {
        const text = `# note${end}${name} ${operator} "${pieces.join(`\\${end}`)}"${end}`;
        expect(parse(text)).toMatchObject([{ name, operator, value: pieces.join(""), line: 1 + pieces.length }]);
      },
    ),
    { seed: 2 },
  );
});

it("either parses a file or names a line of it", () => {
  const token = fc.constantFrom(
    ...'A do_x python def addtask before after inherit unset export ( ) { } [ ] = : " \\ # '.split(" "),
    " ",
    "\n",
  );
  fc.assert(
    fc.property(fc.array(token, { maxLength: 30 }), fc.constantFrom(...dialects), (tokens, dialect) => {
      const text = tokens.join("");
      try {
        parse(text, dialect);
      } catch (error) {
        expect(error).toBeInstanceOf(ParseError);
        expect(error.place.line).toBeGreaterThan(0);
        expect(error.place.line).toBeLessThanOrEqual(text.split("\n").length);
      }
    }),
    { seed: 3, numRuns: 2000 },
  );
});

it("reads addtask as each dialect does", () => {
  const line = "addtask one two after a before b after c # why";
  expect(parse(line)).toMatchObject([{ tasks: ["one", "two"], after: ["a", "c"], before: ["b"] }]);
  expect(parse(line, dialects[1])).toMatchObject([{ tasks: ["one"], after: [], before: [] }]);
});
