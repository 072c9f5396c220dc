import { AsyncLocalStorage } from 'node:async_hooks';
import fc from 'fast-check';
import {
  BelongsTo,
  Column,
  type Database,
  DefaultScope,
  HasMany,
  HasOne,
  ManyToMany,
  Model,
  PrimaryKey,
  Table,
} from 'scopeline';
import { dialect } from './database';

// Three tenants whose keys point anywhere: at their own rows, at each other's, at missing rows, or nowhere.

export const TENANTS = [1, 2, 3];
export const currentTenant = new AsyncLocalStorage<number>();

abstract class Tenanted extends Model {
  @PrimaryKey('integer') id!: number;
  @Column('integer') tenant!: number;
  @Column('integer', { nullable: true }) size!: number | null;

  @DefaultScope()
  static own() {
    return this.where({ tenant: currentTenant.getStore()! });
  }

  /** Runs any piece of a chain as a scope. */
  static through(steps: (select: Chain) => Chain) {
    return steps(this.select());
  }
}

@Table('teams')
class Team extends Tenanted {
  @HasMany(() => Member, { foreignKey: 'team_id' }) members!: HasMany<typeof Member>;
  @HasOne(() => Member, { foreignKey: 'team_id' }) founder!: HasOne<typeof Member> | null;
  @ManyToMany(() => Skill, { through: 'needs', foreignKey: 'team_id', relatedKey: 'skill_id' })
  needs!: ManyToMany<typeof Skill>;
}

@Table('members')
class Member extends Tenanted {
  @Column('integer', { nullable: true }) team_id!: number | null;
  @Column('integer', { nullable: true }) mentor_id!: number | null;
  @BelongsTo(() => Team, { foreignKey: 'team_id' }) team!: BelongsTo<typeof Team> | null;
  @BelongsTo(() => Member, { foreignKey: 'mentor_id' }) mentor!: BelongsTo<typeof Member> | null;
  @HasMany(() => Member, { foreignKey: 'mentor_id' }) pupils!: HasMany<typeof Member>;
  @HasMany(() => Member, { foreignKey: ['team_id', 'size'], references: ['team_id', 'size'] })
  peers!: HasMany<typeof Member>;
  @ManyToMany(() => Skill, { through: () => Grade, foreignKey: 'member_id', relatedKey: 'skill_id' })
  skills!: ManyToMany<typeof Skill, typeof Grade>;
}

@Table('skills')
class Skill extends Tenanted {
  @ManyToMany(() => Member, { through: () => Grade, foreignKey: 'skill_id', relatedKey: 'member_id' })
  holders!: ManyToMany<typeof Member, typeof Grade>;
}

@Table('grades')
class Grade extends Tenanted {
  @Column('integer') member_id!: number;
  @Column('integer') skill_id!: number;
}

/** A Select whose names are drawn at run time, where the types cannot follow. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any
export type Chain = any;

export const MODELS: Record<'teams' | 'members' | 'skills', Chain> = { teams: Team, members: Member, skills: Skill };
export type ModelName = keyof typeof MODELS;
export type Row = { id: number; [column: string]: number | null };
export type Tables = Record<ModelName | 'grades' | 'needs', Row[]>;

/** A relation stated apart from the decorators. `keys` pairs the owner's columns with the target's, or the link's. */
export interface Tie {
  name: string;
  target: ModelName;
  many: boolean;
  keys: Record<string, string>;
  link?: 'grades' | 'needs';
  relatedKey?: string;
}

export const TIES: Record<ModelName, Tie[]> = {
  teams: [
    { name: 'members', target: 'members', many: true, keys: { id: 'team_id' } },
    { name: 'founder', target: 'members', many: false, keys: { id: 'team_id' } },
    { name: 'needs', target: 'skills', many: true, keys: { id: 'team_id' }, link: 'needs', relatedKey: 'skill_id' },
  ],
  members: [
    { name: 'team', target: 'teams', many: false, keys: { team_id: 'id' } },
    { name: 'mentor', target: 'members', many: false, keys: { mentor_id: 'id' } },
    { name: 'pupils', target: 'members', many: true, keys: { id: 'mentor_id' } },
    { name: 'peers', target: 'members', many: true, keys: { team_id: 'team_id', size: 'size' } },
    { name: 'skills', target: 'skills', many: true, keys: { id: 'member_id' }, link: 'grades', relatedKey: 'skill_id' },
  ],
  skills: [
    {
      name: 'holders',
      target: 'members',
      many: true,
      keys: { id: 'skill_id' },
      link: 'grades',
      relatedKey: 'member_id',
    },
  ],
};

function drawn(count: number, columns: Record<string, fc.Arbitrary<number | null>>): Row[] {
  const rows = fc.sample(fc.record(columns), { numRuns: count, seed: count, unbiased: true });
  return rows.map((row, index) => ({ id: index + 1, ...row }));
}

const owned = { tenant: fc.constantFrom(1, 1, 1, 2, 2, 3), size: fc.constantFrom(null, 0, 1, 2, 3) };
const key = (max: number) => fc.integer({ min: 1, max });

/** Links may repeat a pair. `needs` is a bare table, which has no tenant. */
export const TABLES: Tables = {
  teams: drawn(9, owned),
  members: drawn(48, { ...owned, team_id: fc.option(key(10), { freq: 8 }), mentor_id: fc.option(key(16)) }),
  skills: drawn(10, owned),
  grades: drawn(130, { ...owned, member_id: key(49), skill_id: key(11) }),
  needs: drawn(30, { team_id: key(10), skill_id: key(11) }),
};

export async function createTenants(db: Database) {
  for (const [name, [row]] of Object.entries(TABLES)) {
    await db.schema.createTable(name, (table) => {
      for (const column of Object.keys(row)) table.integer(column);
      table.primary(['id']);
    });
  }
  await fillTenants(db);
}

/** Replaces all rows. They go in backwards, so that an order by key is not met by chance. */
export async function fillTenants(db: Database, tables = TABLES) {
  for (const [name, rows] of Object.entries(tables)) {
    await db.knex(name).delete();
    if (rows.length > 0) await db.knex(name).insert([...rows].reverse());
    // Without statistics, PostgreSQL runs the nested subqueries several times slower.
    if (dialect === 'postgres') await db.knex.raw('analyze ??', [name]);
  }
}

export const visibleTo = (tenant: number, row: Row) => (row.tenant ?? tenant) === tenant;

/** The rows related to `row`, by primary key. `lifted` shows every tenant's targets, but never their links. */
export function relatedRows(tie: Tie, row: Row, tenant: number, lifted = false): Row[] {
  const tied = (other: Row) =>
    Object.entries(tie.keys).every(([own, theirs]) => row[own] !== null && row[own] === other[theirs]);
  const targets = TABLES[tie.target].filter((target) => lifted || visibleTo(tenant, target));
  if (!tie.link) return targets.filter(tied);
  const links = TABLES[tie.link].filter((link) => visibleTo(tenant, link) && tied(link));
  return targets.flatMap((target) => links.filter((link) => link[tie.relatedKey!] === target.id).map(() => target));
}

// A store that is left on slows every later test file of this worker.
afterAll(() => currentTenant.disable());
