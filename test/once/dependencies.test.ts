import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../support/processes';

const read = (file: string) => JSON.parse(readFileSync(join(ROOT, file), 'utf8'));

test.each(['pg', 'knex', 'class-transformer', 'jiti'])(
  'users get no other minor version of %s than the tested one',
  (name) => {
    const { version } = read(`node_modules/${name}/package.json`);
    expect([version, `~${version}`]).toContain(read('package.json').dependencies[name]);
  },
);

test('the lockfile has the same ranges', () => {
  expect(read('package-lock.json').packages[''].dependencies).toEqual(read('package.json').dependencies);
});
