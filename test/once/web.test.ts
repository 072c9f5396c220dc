import { ODD_TEXTS } from '../support/shop';
import { useWebExample } from '../support/web';

const at = useWebExample();
const json = async (path: string) => JSON.parse(await (await fetch(at(path))).text());

test('both kinds of paging lead, by their Link headers, through the same users', async () => {
  const follow = async (path?: string): Promise<unknown[]> => {
    if (!path) return [];
    const response = await fetch(at(path));
    return [
      ...JSON.parse(await response.text()).items,
      ...(await follow(/<([^>]*)>; rel="next"/.exec(response.headers.get('link')!)?.[1])),
    ];
  };
  const query = '?scope=active,male&aged=18&sort=-postsCount,city&perPage=25';
  const users = (await follow(`/api/users${query}`)) as { sex: string; age: number }[];
  expect(users.length).toBeGreaterThan(50);
  expect(users).toHaveLength((await json(`/api/users${query}`)).total);
  expect(users.every(({ sex, age }) => sex === 'male' && age >= 18)).toBe(true);
  expect(await follow(`/api/feed${query}`)).toEqual(users);
});

test('neither drafts nor hidden columns are shown', async () => {
  const text = JSON.stringify(
    await json(`/api/users?include=posts&where=${encodeURIComponent("authors and lower(city) = 'oslo'")}`),
  );
  expect(text).toContain('"draft":false');
  expect(text).not.toMatch(/"draft":true|password|Lisbon/);
});

test.each([
  ['/users/1', 200],
  ['/users/999', 404],
  ['/users/abc', 404],
  ['/users/99999999999999999999', 404],
  ['/users/%00', 404],
  ['/nowhere', 404],
  ['/api/users/999', 404],
  ['/?page=99999999999999999999', 200],
  ['/?sort=passwordHash', 400],
  ['/api/users?perPage=5000', 400],
  ['/api/feed?after=x', 400],
])('%s answers %i', async (path, status) => expect((await fetch(at(path))).status).toBe(status));

test('no odd value gives a 500, or comes back as markup', async () => {
  const values = [...ODD_TEXTS.filter((text) => text.length < 1000), '"><script>x</script>'];
  for (const name of ['search', 'aged', 'where', 'scope', 'sort', 'page', 'filter[createdAt][gte]', '__proto__']) {
    await Promise.all(
      values.map(async (value) => {
        const response = await fetch(at(`/?${new URLSearchParams([[name, value]])}`));
        expect([200, 400]).toContain(response.status);
        expect(await response.text()).not.toMatch(/<script|<b>/);
      }),
    );
  }
});
