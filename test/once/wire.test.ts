import { PassThrough } from 'node:stream';
import fc from 'fast-check';
import { parse } from 'pg-protocol';
import { tapRows } from '../../src/dialects/postgres/wire';

const int32 = (value: number) => Buffer.from(new Int32Array([value]).buffer).reverse();
const message = (kind: string, body: Buffer) => Buffer.concat([Buffer.from(kind), int32(body.length + 4), body]);
const field = (text: string | null) =>
  text === null ? [int32(-1)] : [int32(Buffer.byteLength(text)), Buffer.from(text)];
const dataRow = (row: (string | null)[]) =>
  message('D', Buffer.concat([Buffer.of(0, row.length), ...row.flatMap(field)]));

test('rows and other messages arrive whole and in order, wherever the stream is cut', () => {
  const value = fc.option(
    fc.oneof(
      fc.string(),
      fc.string({ unit: 'binary' }),
      fc.nat(600).map((length) => 'D'.repeat(length)),
    ),
  );
  const results = fc.array(
    fc.record({ ours: fc.boolean(), rows: fc.array(fc.array(value, { maxLength: 4 }), { maxLength: 5 }) }),
    { minLength: 1 },
  );
  fc.assert(
    fc.property(
      results,
      fc.infiniteStream(fc.oneof(fc.integer({ min: 1, max: 7 }), fc.integer({ min: 1, max: 2000 }))),
      (all, sizes) => {
        const stream = new PassThrough();
        const seen: unknown[][] = [[]];
        void parse(stream, (parsed) => {
          if ('fields' in parsed) return void seen.at(-1)!.push(parsed.fields);
          seen.push([]);
          tap.rows = all[seen.length - 1]?.ours ? (seen.at(-1) as never) : undefined;
        });
        const tap = tapRows(stream);
        if (all[0].ours) tap.rows = seen[0] as never;

        let bytes = Buffer.concat(
          all.flatMap(({ rows }) => [...rows.map(dataRow), message('C', Buffer.from('DONE\0'))]),
        );
        for (const size of sizes) {
          stream.emit('data', Buffer.from(bytes.subarray(0, size)));
          if ((bytes = bytes.subarray(size)).length === 0) break;
        }
        expect(seen).toEqual([...all.map(({ rows }) => rows), []]);
      },
    ),
    { seed: 7, numRuns: 400 },
  );
});

test('a stream that is not read by one listener alone is left to pg', () => {
  const stream = new PassThrough().on('data', () => {});
  const seen: unknown[] = [];
  void parse(stream, (parsed) => seen.push('fields' in parsed && parsed.fields));
  const tap = tapRows(stream);
  tap.rows = [];
  stream.emit('data', dataRow(['a']));
  expect([seen, tap.rows]).toEqual([[['a']], []]);
});
