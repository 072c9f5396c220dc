import { QUOTED } from '../../sql/placeholders';

/** The functions that take arguments of any type, and so give a value none. */
const TAKES_ANY =
  /^(concat(_ws)?|format|row|count|num_(non)?nulls|pg_typeof|to_jsonb?|jsonb?_(build_(object|array)|agg|object_agg)|array_(agg|length|lower|upper|ndims|to_json|to_string)|cardinality|unnest)$/i;

/** For each placeholder between these pieces of SQL, whether the server could not work out its type. */
export function typeless(pieces: readonly string[]): boolean[] {
  const calls: string[] = [];
  const bare = pieces.map((piece) =>
    piece.replace(QUOTED, (quoted) => (/^(--|\/\*)/.test(quoted) ? ' ' : "''")).trim(),
  );
  return bare.slice(1).map((after, index) => {
    const before = bare[index];
    for (const [token, name] of before.matchAll(/(?:\b(\w+)\s*)?[([]|[)\]]/g)) {
      if (token === ')' || token === ']') calls.pop();
      else calls.push(name ?? '');
    }
    const starts = /(^|[(,]|\b(where|and|or|not|when|select|on|having))$/i.test(before);
    if (/^is\s+(not\s+)?null\b/i.test(after)) return starts;
    return /[(,]$/.test(before) && /^[,)]/.test(after) && TAKES_ANY.test(calls.at(-1) ?? '');
  });
}
