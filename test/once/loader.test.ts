import { failing, printing, useProjects } from '../support/command';
import { node } from '../support/processes';

const newProject = useProjects();

const LEGACY = `
  const log = (label: string) => (target: any, key?: string, third?: unknown) =>
    void console.log(label, typeof target, key, typeof third);
  const doubled = (_target: object, _key: string, { value }: PropertyDescriptor) => ({ value: () => value() * 2 });
  const extended = (base: any) => class extends base { extra = 1; };
  @log('outer') @extended @log('inner')
  export default class Thing {
    @log('static') static count = 1;
    @log('field') name!: string;
    @log('declared') declare kept: string;
    constructor(@log('parameter') public size = 3) {}
    @doubled two(@log('argument') _unused?: number) { return 2; }
  }
  console.log(Object.entries(new Thing()).sort(), new Thing().two(), Thing.count);`;

const STANDARD = `
  function log(_value: unknown, context: any) {
    console.log(context.kind, context.name, context.static, context.private);
    context.metadata[context.name] = context.kind;
    context.addInitializer(function (this: any) { console.log('initial', context.name, this.count); });
  }
  const plus = (n: number) => () => (value: number) => value + n;
  const doubled = (method: any) => function (this: unknown) { return method.call(this) * 2; };
  const tenfold = ({ get }: any) => ({ get() { return get.call(this) * 10; }, init: (value: number) => value + 1 });
  export @log class Thing {
    @log static count = 1;
    @log name!: string;
    @log @plus(1) size = 3;
    @log @plus(2) #secret = 1;
    @log @tenfold accessor level = 1;
    @log @doubled two() { return 2; }
    @log get secret() { return this.#secret; }
  }
  const mixed = (base: typeof Thing) => class extends base { @plus(5) more = 1; };
  const thing = new (mixed(Thing))();
  console.log({ ...thing }, thing.level, thing.two(), thing.secret, (Thing as any)[Symbol.for('Symbol.metadata')]);`;

const FIELDS = `
  enum Size { Small = 1, Large }
  namespace Sizes { export const usual = Size.Large; }
  class Base { set tag(value: string) { console.log('set', value); } }
  class Thing extends Base {
    tag = 'a';
    empty?: string;
    static all = [Sizes.usual];
    constructor(private size: Size) { super(); }
  }
  console.log(Object.entries(new Thing(Size.Small)).sort(), Thing.all);`;

test.each([
  ['legacy decorators', { experimentalDecorators: true }, LEGACY],
  ['legacy decorators on assigned fields', { experimentalDecorators: true, target: 'es2020' }, LEGACY],
  ['standard decorators', { target: 'es2022' }, STANDARD],
  ['defined fields', { target: 'es2022' }, FIELDS],
  [
    'assigned fields',
    { useDefineForClassFields: false },
    `${FIELDS} class Late { next = this.n + 1; constructor(public n: number) {} } console.log(new Late(1));`,
  ],
])('%s behave as under tsx', (_name, compilerOptions, source) => {
  const { scopeline, folder } = newProject({
    'base.json': JSON.stringify({ compilerOptions }),
    'tsconfig.json': '{ "extends": "./base.json", /* a comment */ }',
    'app.ts': source,
  });
  const expected = node([require.resolve('tsx/cli'), 'app.ts'], { cwd: folder });
  expect(scopeline(['run', 'app.ts'])).toEqual(printing(expected));
});

test.each([
  ['commonjs', true],
  ['module', false],
])('imports are found in a project of type %s', (type, experimentalDecorators) => {
  const model = (name: string, other: string) => `
    import { BelongsTo, Model, PrimaryKey, Table } from 'scopeline';
    import { ${other} } from './${other}.js';
    @Table('${name}') export class ${name} extends Model {
      @PrimaryKey('integer') id!: number;
      @BelongsTo(() => ${other}, { foreignKey: 'id' }) other!: BelongsTo<typeof ${other}>;
      static partner = () => ${other};
    }`;
  const { scopeline } = newProject({
    'package.json': JSON.stringify({ type }),
    'tsconfig.json': JSON.stringify({ compilerOptions: { experimentalDecorators, paths: { '@/*': ['./src/*'] } } }),
    'src/models/Hen.ts': model('Hen', 'Egg'),
    'src/models/Egg.ts': model('Egg', 'Hen'),
    'src/models/index.ts': `export * from './Hen'; export * from './Egg';`,
    'old.cts': `import path = require('node:path'); export = path.basename(__filename) as string;`,
    'plain.cjs': `exports.later = () => require('./src/models').Hen;`,
    'count.ts': `export let count = 0; export const raise = () => count++;`,
    'app.mts': `
      import { Model } from 'scopeline';
      import { Egg, Hen } from '@/models';
      import old from './old.cjs';
      import { later } from './plain.cjs';
      import { count, raise } from './count';
      const before = count;
      await raise();
      console.log(Hen.partner() === Egg, Egg.partner() === Hen, new Hen() instanceof Model, later() === Hen);
      console.log(old, import.meta.url.endsWith('/app.mts'), before, count);`,
  });
  expect(scopeline(['run', 'app.mts'])).toEqual(printing('true true true true\nold.cts true 0 1\n'));
});

describe('run', () => {
  test('leaves the arguments, the end and the exit code to the program', () => {
    const { scopeline } = newProject({
      'app.ts': `setTimeout(() => { console.log(process.argv.slice(2).join()); process.exitCode = 7; }, 50);`,
    });
    expect(scopeline(['run', 'app.ts', '--help', 'a'])).toEqual({ status: 7, stdout: '--help,a\n', stderr: '' });
  });

  test.each([
    [[], 2, 'run needs a file'],
    [['absent.ts'], 2, 'There is no file "absent.ts".'],
    [['throws.ts'], 1, /Error: no luck\n.*throws\.ts:2/],
    [['private.ts'], 1, 'cannot decorate the private method #run'],
  ])('%j exits with %i', (args, status, message) => {
    const { scopeline } = newProject({
      'throws.ts': `type Unused = 1;\nthrow new Error('no luck');`,
      'private.ts': `const mark = () => {}; class Job { @mark #run() {} }`,
    });
    expect(scopeline(['run', ...args])).toEqual(failing(status, message));
  });
});
