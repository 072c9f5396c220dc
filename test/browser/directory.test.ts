import { type Browser, chromium, type Page } from 'playwright-core';
import { run } from '../support/processes';
import { useWebExample } from '../support/web';

const at = useWebExample();
let browser: Browser;
let page: Page;

beforeAll(async () => {
  const executablePath =
    process.env.CHROMIUM ??
    run('sh', ['-c', 'command -v chromium || command -v chromium-browser || command -v google-chrome']).trim();
  browser = await chromium.launch({ executablePath });
  page = await browser.newPage({ viewport: { width: 1280, height: 720 } });
});
afterAll(() => browser?.close());

const column = (place: number) => page.locator(`tbody td:nth-child(${place})`).allInnerTexts();
const follow = async (name: string) => {
  const link = page.getByRole('link', { name: new RegExp(`^${name}`) });
  const target = await link.getAttribute('href');
  await link.click();
  await page.waitForURL(at(target!));
};

test('toggles, sorting, search and the page bar keep one another', async () => {
  await page.goto(at('/'));
  expect(await page.locator('.count').innerText()).toBe('1–10 of 180 users');
  for (const name of ['active', 'authors', 'Age', 'Age']) await follow(name);
  await page.getByLabel('Minimum age').fill('30');
  await page.getByRole('button').click();
  await page.waitForURL(/aged=30/);
  const first = (await column(3)).map(Number);
  // SCREENSHOT=docs/directory.png renews the picture in the README.
  if (process.env.SCREENSHOT) await page.screenshot({ path: process.env.SCREENSHOT });
  await follow('Next');

  const ages = [...first, ...(await column(3)).map(Number)];
  expect(ages).toHaveLength(20);
  expect(ages).toEqual(ages.filter((age) => age >= 30).sort((a, b) => b - a));
  expect(new Set(await column(6))).toEqual(new Set(['active']));
  expect(await column(4)).not.toContain('0');
  expect(await page.locator('.sql').innerText()).toMatch(
    /User\.active\(\)\.authors\(\).*\.aged\(\)[^]*order by users.age desc/,
  );
});

test('a name that holds HTML stays text, in the list and on its page', async () => {
  await page.goto(at('/'));
  await page.getByLabel('Name or city').fill('<B>');
  await page.keyboard.press('Enter');
  await page.waitForURL(/search=/);
  expect(await page.locator('.name').allInnerTexts()).toEqual(['<b>Bobby</b> "Tags"']);
  await follow('<b>Bobby');
  expect(await page.locator('h1 .name').innerText()).toBe('<b>Bobby</b> "Tags"');
  expect(await page.locator('b').count()).toBe(0);
});

test('a missing user is a page of its own, and a phone needs no sideways scrolling', async () => {
  expect((await page.goto(at('/users/999')))!.status()).toBe(404);
  expect(await page.locator('.card p').innerText()).toBe('User not found.');
  await page.setViewportSize({ width: 390, height: 800 });
  await page.goto(at('/'));
  expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(390);
});
