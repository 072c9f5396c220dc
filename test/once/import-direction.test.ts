import { execFileSync } from 'node:child_process';
import { join } from 'node:path';

const CASES: [behaviour: string, file: string, code: string, expected: string[]][] = [
  ['an import from an earlier layer passes', 'src/query/a.ts', "import '../sql/b';", []],
  ['an import within a layer passes', 'src/dialects/postgres/a.ts', "import '../b';", []],
  ['an import from a later layer fails', 'src/query/a.ts', "import '../api/b';", ['backwards']],
  ['so does one from a nested folder', 'src/dialects/postgres/a.ts', "import '../../compile/b';", ['backwards']],
  ['so does a type import', 'src/sql/a.ts', "import type { B } from '../mapping/b';", ['backwards']],
  ['so does an inline type import', 'src/sql/a.ts', "type B = import('../mapping/b').B;", ['backwards']],
  ['so does a re-export', 'src/errors.ts', "export * from './sql/b';", ['backwards']],
  ['so does a dynamic import', 'src/api/a.ts', "void import('../cli/b');", ['backwards']],
  [
    'so does a detour through the index',
    'src/api/a.ts',
    "import '..'; import 'scopeline';",
    ['backwards', 'backwards'],
  ],
  ['a folder with no place in the order fails', 'src/misc/a.ts', '', ['unlisted']],
  ['an import that leads back to its file fails', 'src/sql/fragment.ts', "import { sql } from './tag';", ['circle']],
  ['also when it is required late', 'src/sql/fragment.ts', "const late = () => require('./tag');", ['circle']],
  ['but not when it takes only types', 'src/sql/fragment.ts', "import type { sql } from './tag';", []],
];

// ESLint loads its configuration with import(), which jest's sandbox does not offer.
const LINT = `
  const eslint = new (require('eslint').ESLint)();
  Promise.all(JSON.parse(process.argv[1]).map(([, filePath, code]) => eslint.lintText(code, { filePath })))
    .then((results) => console.log(JSON.stringify(results.map(([result]) => result.messages))));
`;

let messages: { ruleId: string; messageId: string; fatal?: boolean }[][];

beforeAll(() => {
  const cwd = join(__dirname, '../..');
  messages = JSON.parse(execFileSync(process.execPath, ['-e', LINT, JSON.stringify(CASES)], { cwd, encoding: 'utf8' }));
});

CASES.forEach(([behaviour, , , expected], index) => {
  test(behaviour, () => {
    const found = messages[index].filter(({ ruleId, fatal }) => fatal || ruleId.startsWith('scopeline/'));
    expect(found.map(({ messageId }) => messageId)).toEqual(expected);
  });
});
