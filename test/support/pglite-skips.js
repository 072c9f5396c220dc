// The shared tests that PGlite cannot pass, by a part of their names.
const SKIPPED = [
  // They need two connections at once.
  'two workers that claim by',
  'beside another transaction',
  'while another transaction holds a lock',
  'see the links that were committed after they began',
  'do not deadlock on postgres',
  'prepare: false leave nothing on the server',
  'costs its connection',
  'a hundred reloads',
  // They need a second process.
  'also without code generation',
  'in a process in',
  'DEBUG=scopeline logs',
  // They need a server, COPY or an extension.
  'spans follow the database conventions',
  'pairs them: citext',
  'survive DISCARD ALL',
  '100 rows keep the text that COPY',
  'when the server ends the connection',
  'a stream whose backend is ended',
  'a plain table takes COPY',
];

module.exports = `^(?!.*(${SKIPPED.join('|')}))`;
