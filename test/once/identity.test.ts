import { serverOf } from '../../src/database/connections/server';
import { openKnex } from '../../src/database/connections/open-knex';

async function identityOf(url: string) {
  const [dialect, knex] = openKnex(url, {});
  const { identity } = serverOf(dialect, knex, false);
  await knex.destroy();
  return identity;
}

// The identity is part of the key of each stored cache entry.
test.each([
  [
    'postgres://a%40b:p%2Fw@127.0.0.1:1/shop?sslmode=require&options=-c%20x%3Dy',
    ['postgres', '127.0.0.1', 1, 'shop', 'a@b', '-c x=y', null],
  ],
  ['postgres://ann@/shop?host=/run/pg&port=1', ['postgres', '/run/pg', 1, 'shop', 'ann', null, null]],
  ['mysql://a%40b:p@127.0.0.1:1/my%20shop?charset=utf8', ['mariadb', '127.0.0.1', 1, 'my shop', 'a%40b', null, null]],
  ['mysql://ann@localhost/shop?socketPath=/run/s', ['mariadb', '/run/s', 3306, 'shop', 'ann', null, null]],
])('%s keeps its identity', async (url, parts) => {
  expect(await identityOf(url)).toBe(JSON.stringify(parts));
});

test('each schema has an identity of its own', async () => {
  const urls = ['', '?schema=a', '?schema=b'].map((query) => `postgres://ann@127.0.0.1:1/shop${query}`);
  expect(new Set(await Promise.all(urls.map(identityOf))).size).toBe(3);
});
