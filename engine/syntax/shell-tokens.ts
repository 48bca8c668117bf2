import { opensQuoting, ShellSyntaxError, skipQuoting, unquote } from "./shell-quoting.ts";

const RESERVED_WORDS = [
  ...["if", "then", "elif", "else", "fi", "for", "while", "until", "do", "done"],
  ...["case", "esac", "in", "{", "}", "!"],
] as const;

export type TokenKind =
  | (typeof RESERVED_WORDS)[number]
  | ("&&" | "||" | "|" | ";;" | ";" | "&" | "(" | ")")
  | ("word" | "last assignment" | "descriptor" | "redirection" | "here-document" | "newline" | "end");

export interface Token {
  kind: TokenKind;
  readonly text: string;
  readonly position: number;
  /** Whether it has any quote, escape or `$`. */
  readonly quoting: boolean;
}

const KIND_OF_RESERVED = new Map<string, TokenKind>(RESERVED_WORDS.map((word) => [word, word]));
const KIND_OF_OPERATOR = new Map<string, TokenKind>([
  ...(["&&", "||", "|", ";;", ";", "&", "(", ")"] as const).map((text) => [text, text] as const),
  ...["<", ">", ">>", "<&", ">&", "<>", ">|"].map((text) => [text, "redirection"] as const),
  ...["<<", "<<-"].map((text) => [text, "here-document"] as const),
]);

const [PLAIN, QUOTING, BLANK, NEWLINE, OPERATOR] = [0, 1, 2, 3, 4];
const CHARACTER_CLASS = Uint8Array.from({ length: 128 }, (_, code) => {
  const character = String.fromCharCode(code);
  if (opensQuoting(code)) return QUOTING;
  if (KIND_OF_OPERATOR.has(character)) return OPERATOR;
  return character === "\n" ? NEWLINE : " \t".includes(character) ? BLANK : PLAIN;
});

function classAt(script: string, position: number): number | undefined {
  const code = script.charCodeAt(position);
  return code < 128 ? CHARACTER_CLASS[code] : PLAIN;
}

function wordKind(text: string, follower: string | undefined): TokenKind {
  if (follower === undefined && /^\w+=/.test(text)) return "last assignment";
  if ((follower === "<" || follower === ">") && /^\d+$/.test(text)) return "descriptor";
  return (text.length <= 5 && KIND_OF_RESERVED.get(text)) || "word";
}

/** Splits a script as BitBake does, which is not quite as a shell does. */
class Tokenizer {
  readonly tokens: Token[] = [];
  private position = 0;
  private readonly joins: number[] = [];
  /** The indexes of the here-document operators on this line. */
  private readonly hereDocuments: number[] = [];

  constructor(private readonly script: string) {
    while (this.position < script.length) {
      const characterClass = classAt(script, this.position);
      if (characterClass === BLANK) this.position++;
      else if (characterClass === NEWLINE) this.endLine();
      else if (characterClass === OPERATOR) this.readOperator();
      else if (script.startsWith("\\\n", this.position)) this.position += 2;
      else if (script[this.position] === "#") this.skipComment();
      else this.readWord();
    }
    if (this.hereDocuments.length > 0) this.fail("a here-document has no text", script.length);
  }

  private fail(reason: string, position: number): never {
    throw new ShellSyntaxError(reason, this.script, position);
  }

  private add(kind: TokenKind, text: string): void {
    this.tokens.push({ kind, text, position: this.position, quoting: false });
    this.position += text.length;
  }

  private readOperator(): void {
    const { script, position } = this;
    let length = script.startsWith("<<-", position) ? 3 : 2;
    if (!KIND_OF_OPERATOR.has(script.slice(position, position + length))) length = 1;
    const text = script.slice(position, position + length);
    const kind = KIND_OF_OPERATOR.get(text) as TokenKind;
    if (kind === "here-document") this.hereDocuments.push(this.tokens.length);
    this.add(kind, text);
  }

  private skipComment(): void {
    const end = this.script.indexOf("\n", this.position);
    if (end < 0 && this.position + 1 < this.script.length) this.fail("a comment has no line end", this.position);
    this.position = end < 0 ? this.script.length : end;
  }

  private readWord(): void {
    const { script, joins, position: start } = this;
    let end = start;
    let quoting = false;
    while (end < script.length) {
      const characterClass = classAt(script, end);
      if (characterClass === PLAIN) end++;
      else if (characterClass === QUOTING) {
        end = skipQuoting(script, end, joins);
        quoting = true;
      } else break;
    }
    let text = "";
    let from = start;
    if (joins.length > 0) {
      for (const join of joins.splice(0)) {
        text += script.slice(from, join);
        from = join + 2;
      }
    }
    text += script.slice(from, end);
    this.tokens.push({ kind: wordKind(text, script[end]), text, position: start, quoting });
    this.position = end;
  }

  private endLine(): void {
    this.add("newline", "\n");
    if (this.hereDocuments.length === 0) return;
    let dropped = 0;
    for (const index of this.hereDocuments.splice(0)) {
      const operator = this.tokens[index - dropped] as Token;
      const name = this.tokens[index - dropped + 1] as Token;
      const delimiter = classAt(name.text, 0) === OPERATOR || name.kind === "newline" ? "" : unquote(name.text);
      if (delimiter === "") this.fail(`${operator.text} needs a delimiter`, operator.position);
      if (this.position >= this.script.length) this.fail("a here-document has no text", operator.position);
      // The text stands for one word after the operator. BitBake makes no word of an empty one.
      if (this.skipHereDocument(delimiter, operator.text === "<<-")) name.kind = "word";
      else this.tokens.splice(index - dropped++ + 1, 1);
    }
  }

  /** Whether it has any text. The end of the script ends it too. */
  private skipHereDocument(delimiter: string, stripsTabs: boolean): boolean {
    const { script } = this;
    let hasText = false;
    while (this.position < script.length) {
      let start = this.position;
      let end = start;
      while (end < script.length && script[end] !== "\n") end += script[end] === "\\" ? 2 : 1;
      this.position = end + 1;
      while (stripsTabs && script[start] === "\t") start++;
      if (end - start === delimiter.length && script.startsWith(delimiter, start)) break;
      hasText ||= start < script.length;
    }
    return hasText;
  }
}

export function tokenize(script: string): Token[] {
  const { tokens } = new Tokenizer(script);
  // "in" is reserved only two tokens after the latest "for" or "case", be that a keyword or an argument.
  let opener = Number.NEGATIVE_INFINITY;
  for (let index = 0; index < tokens.length; index++) {
    const token = tokens[index] as Token;
    if (token.kind === "for" || token.kind === "case") opener = index;
    else if (token.kind === "in" && index !== opener + 2) token.kind = "word";
  }
  tokens.push({ kind: "end", text: "", position: script.length, quoting: false });
  return tokens;
}
