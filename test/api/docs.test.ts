import * as scopeline from 'scopeline';
import ts from 'typescript';
import { dialect, extraDatabase } from '../support/database';
import { failure } from '../support/failure';
import { type ManualPage, manualPages, pageModule, SAMPLE, withChecks } from '../support/manual';
import * as sample from '../support/sample';

const compilerOptions = {
  target: ts.ScriptTarget.ES2022,
  module: ts.ModuleKind.CommonJS,
  experimentalDecorators: true,
  emitDecoratorMetadata: true,
};

/** Runs a page's examples on fresh sample data, and gives every claim that did not hold. */
async function falseClaims(page: ManualPage, url: string) {
  const problems: string[] = [];
  const compare = (place: string, actual: unknown, stated: unknown) => {
    try {
      expect(actual).toEqual(stated);
    } catch (error) {
      problems.push(`${place}\n${(error as Error).message}`);
    }
  };
  const check = {
    result: compare,
    async sql(place: string, select: { fetchAll(): Promise<unknown> }, stated: string) {
      await select.fetchAll();
      if (dialect === 'postgres') compare(place, String(select), stated);
    },
    async throws(place: string, action: () => unknown, stated: string) {
      const error = await failure(action).catch(() => undefined);
      compare(place, stated.includes(':') ? `${error?.name}: ${error?.message}` : error?.name, stated);
    },
  };

  const opened: scopeline.Database[] = [];
  const connect: typeof scopeline.connect = (...args) => {
    opened.push(scopeline.connect(...args));
    return opened.at(-1)!;
  };
  const modules: Record<string, unknown> = { scopeline: { ...scopeline, connect }, [SAMPLE]: sample };
  const load = (name: string) => modules[name] ?? jest.requireActual(name);

  const code = withChecks(page.path, pageModule(page));
  const compiled = {} as { run(db: scopeline.Database, dialect: string): Promise<void> };
  const environment = Object.create(process, { env: { value: { ...process.env, DATABASE_URL: url } } });
  const { outputText } = ts.transpileModule(code, { compilerOptions });
  new Function('exports', 'require', 'process', '$check', outputText)(compiled, load, environment, check);

  try {
    const db = connect(url);
    await sample.createSample(db);
    if (/\bconst db = connect\(/.test(code)) await opened.pop()!.close();
    await compiled.run(db, dialect);
  } finally {
    await Promise.all(opened.map((db) => db.close()));
  }
  return problems;
}

describe.each(manualPages().filter((page) => /```(ts|typescript)\b/.test(page.markdown)))('$path', (page) => {
  const url = extraDatabase();

  test('its examples run, and give what they state', async () => {
    expect((await falseClaims(page, url)).join('\n\n')).toBe('');
  });
});

describe('the checking of examples', () => {
  const url = extraDatabase();
  const page = (...lines: string[]) => ({ path: 'page.md', markdown: ['# Page', ...lines].join('\n') });

  test('reports each false claim at its line, and skips blocks for other databases', async () => {
    const problems = await falseClaims(
      page(
        '```ts',
        'await User.count(); // => 6',
        'await User.count(); // => 7',
        'await User.count(); // throws NotFoundError',
        'User.active(); // SQL: select 1',
        '```',
        '```ts sqlite',
        '1; // => 2',
        '```',
      ),
      url,
    );
    const lines = { postgres: [4, 5, 6], sqlite: [4, 5, 9], mariadb: [4, 5] }[dialect];
    expect(problems.map((problem) => problem.split('\n')[0])).toEqual(lines.map((line) => `page.md:${line}`));
  });

  test('refuses a claim that it would not check, and an unknown mark', () => {
    expect(() => withChecks('page.md', pageModule(page('```ts', 'const a = 1; // => 2', '```')))).toThrow('follow');
    expect(() => pageModule(page('```ts postgress', '```'))).toThrow('postgress');
  });
});
