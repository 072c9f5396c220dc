import { InvalidInputError, quoted } from '../../errors';

export interface Token {
  /** A `literal` is a value without quotes: a number or a date. */
  readonly kind: 'word' | 'string' | 'literal' | 'sign' | 'end';
  readonly text: string;
  readonly position: number;
}

const MAX_BYTES = 8192;
const MAX_STEPS = 5;
const SIGNS = new Map(Object.entries({ '≠': '<>', '≤': '<=', '≥': '>=' }));
// Phones turn quotes into curly ones. A single one that a letter follows is an apostrophe.
const TOKEN =
  /(?<word>[\p{ID_Start}_$][\p{ID_Continue}$.]*)|(?<literal>[+−-]?\.?\d[\w:.+-]*)|(?<string>'(?:[^']|'')*'(?!')|"(?:[^"]|"")*"(?!")|[“”„«][^“”»]*[“”»]|[‘’‚].*?[‘’](?![\p{L}\d]))|(?<sign><>|[<>!]=|[=<>(),≠≤≥])|\s+/uy;

/** An error that points at a character of the expression. People count characters from 1. */
export function faultAt(position: number, problem: string): InvalidInputError {
  const message = `At character ${position + 1}: ${problem}`;
  return new InvalidInputError(message, { position, issues: [{ field: 'expression', message }] });
}

/** The tokens of a filter expression, read one by one. */
export class Tokens {
  readonly #all: Token[] = [];
  #at = 0;

  constructor(text: string) {
    if (text.length > MAX_BYTES || Buffer.byteLength(text) > MAX_BYTES)
      throw faultAt(0, 'the expression is longer than 8 KB.');
    for (let position = 0; position < text.length; position = TOKEN.lastIndex) {
      TOKEN.lastIndex = position;
      const match = TOKEN.exec(text);
      if (!match) {
        const character = String.fromCodePoint(text.codePointAt(position) as number);
        throw faultAt(
          position,
          `'"“”„«‘’‚`.includes(character) ? 'this quote is never closed.' : `${quoted(character)} has no meaning here.`,
        );
      }
      const kind = (['word', 'literal', 'string', 'sign'] as const).find((each) => match.groups?.[each] !== undefined);
      const [found] = match;
      if (kind === 'word' && found.split('.').length > MAX_STEPS + 1)
        throw faultAt(position, `a path can have at most ${MAX_STEPS} steps.`);
      if (kind)
        this.#all.push({
          kind,
          position,
          text:
            kind === 'string'
              ? found.slice(1, -1).replaceAll(found[0].repeat(2), found[0])
              : (SIGNS.get(found) ?? found),
        });
    }
    this.#all.push({ kind: 'end', text: '', position: text.length });
  }

  peek(ahead = 0): Token {
    return this.#all[Math.min(this.#at + ahead, this.#all.length - 1)];
  }

  take(): Token {
    const token = this.peek();
    this.#at++;
    return token;
  }

  /** Whether a token is this sign, or this keyword in any letter case. */
  sees(text: string, ahead = 0): boolean {
    const token = this.peek(ahead);
    return token.kind !== 'string' && token.text.toLowerCase() === text;
  }

  accept(text: string): boolean {
    return this.sees(text) && Boolean(this.take());
  }

  expect(text: string): void {
    if (!this.accept(text)) throw this.missing(`"${text}"`);
  }

  missing(wanted: string): InvalidInputError {
    const { kind, text, position } = this.peek();
    return faultAt(position, `expected ${wanted}, but found ${kind === 'end' ? 'the end' : quoted(text)}.`);
  }
}
