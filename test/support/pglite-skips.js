// The shared tests that PGlite cannot pass, by a part of their names.
const SKIPPED = [
  // They need two connections at once.
  'two workers that claim by',
  'beside another transaction',
  'while another transaction holds a lock',
  // They need a server.
  'when the server ends the connection',
  'a stream whose backend is ended',
  'a plain table takes COPY',
  '100,000 parents',
];

module.exports = `^(?!.*(${SKIPPED.join('|')}))`;
