// Measures what models cost the type checker in a project that uses the built declarations.
import { spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';

const ROOT = resolve(__dirname, '..');
const SIZES = [25, 50, 100, 200];
const BUDGET = 2500;
/** Growth is linear while a further model costs at most this many times what it does between the first two sizes. */
const TOLERANCE = 1.1;

function tsc(...options: string[]): string {
  const run = spawnSync(process.execPath, [require.resolve('typescript/bin/tsc'), ...options], { encoding: 'utf8' });
  if (run.status !== 0) throw new Error(`tsc failed:\n${run.error ?? run.stdout + run.stderr}`);
  return run.stdout;
}

/** The models form a ring, so that each can be reached from every other. */
function model(n: number, size: number): string {
  const [self, parent, child, peer] = [0, size - 1, 1, 7].map((step) => `Model${(n + step) % size}`);
  return `
import { BelongsTo, Column, gte, HasMany, ManyToMany, Model, PrimaryKey, Table } from 'scopeline';
${[parent, child, peer].map((name) => `import { ${name} } from './${name}';`).join('\n')}

@Table('table_${n}')
export class ${self} extends Model {
  @PrimaryKey('integer') id!: number;
  @Column('integer') parentId!: number;
  @Column('text') name!: string;
  @Column('text') status!: 'active' | 'closed';
  @Column('integer') score${n}!: number;
  @Column('timestamp', { nullable: true }) seenAt!: Date | null;
  @BelongsTo(() => ${parent}, { foreignKey: 'parentId' }) parent!: BelongsTo<typeof ${parent}> | null;
  @HasMany(() => ${child}, { foreignKey: 'parentId' }) children!: HasMany<typeof ${child}>;
  @ManyToMany(() => ${peer}, { through: 'links_${n}', foreignKey: 'own_id', relatedKey: 'peer_id' })
  peers!: ManyToMany<typeof ${peer}>;

  static active() { return this.where({ status: 'active' }); }
  static scoring(least: number) { return this.where({ score${n}: gte(least) }); }
  static newest() { return this.orderBy('seenAt', 'desc'); }
  static busy() { return this.active().whereHas('children', (children) => children.active()); }
}

export async function list(): Promise<(string | number)[]> {
  const rows = await ${self}.busy()
    .scoring(3)
    .where({ 'parent.name': 'a' })
    .with('children', (children) => children.active().newest().limit(3).with('peers'))
    .withCount('peers')
    .fetchAll();
  return rows.flatMap((row) => [row.name, row.peersCount, row.children[0].peers[0].name]);
}

// @ts-expect-error Types that had collapsed to any would be cheap.
export const wrong = () => ${self}.active().missing();
`;
}

function measure(folder: string, size: number): { size: number; total: number; seconds: number } {
  const project = join(folder, `project-${size}`);
  mkdirSync(project);
  for (let n = 0; n < size; n++) writeFileSync(join(project, `Model${n}.ts`), model(n, size));
  const compilerOptions = { types: ['node'], rootDir: '.', paths: { scopeline: ['../dist/index.d.ts'] } };
  const config = { extends: join(ROOT, 'tsconfig.json'), compilerOptions, include: ['*.ts'] };
  writeFileSync(join(project, 'tsconfig.json'), JSON.stringify(config));

  const report = tsc('-p', project, '--extendedDiagnostics');
  const figure = (label: string) => {
    const match = new RegExp(`^${label}: +([\\d.]+)`, 'm').exec(report);
    if (!match) throw new Error(`tsc reported no "${label}":\n${report}`);
    return Number(match[1]);
  };
  return { size, total: figure('Instantiations'), seconds: figure('Check time') };
}

const folder = mkdtempSync(join(tmpdir(), 'scopeline-types-'));
try {
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'), 'junction');
  tsc('-p', join(ROOT, 'tsconfig.build.json'), '--outDir', join(folder, 'dist'), '--emitDeclarationOnly');
  const runs = SIZES.map((size) => measure(folder, size));
  const steps = runs.slice(1).map((run, i) => (run.total - runs[i].total) / (run.size - runs[i].size));
  console.table(
    runs.map(({ size, total, seconds }, i) => ({
      models: size,
      instantiations: total,
      'per model': Math.round(total / size),
      'check seconds': seconds,
      ...(i > 0 && { 'per added model': Math.round(steps[i - 1]) }),
    })),
  );

  const { size, total } = runs[runs.length - 1];
  const linear = steps.every((step) => step <= steps[0] * TOLERANCE);
  console.log(`${Math.round(total / size)} instantiations per model at ${size} models; the budget is ${BUDGET}.`);
  console.log(`Growth is ${linear ? 'linear' : 'not linear'}.`);
  if (total / size > BUDGET || !linear) process.exitCode = 1;
} finally {
  rmSync(folder, { recursive: true, force: true });
}
