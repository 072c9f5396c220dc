import {
  BelongsTo,
  col,
  Column,
  Computed,
  type Database,
  DefaultScope,
  DeletedAt,
  gt,
  HasMany,
  HasOne,
  ManyToMany,
  Model,
  PrimaryKey,
  sql,
  Table,
} from 'scopeline';
import { dialect } from './database';
import { currentTenant } from './tenants';

// Two tenants with the same ids. The tables' key is (tenant_id, id), and the models declare only the id.

abstract class Owned extends Model {
  @PrimaryKey('integer') id!: number;
  @Column('integer') tenantId!: number;
  @Column('text') mark!: string;
  @Column('integer') size!: number;

  @DefaultScope({ enforce: true })
  static ofTenant() {
    return this.where({ tenantId: currentTenant.getStore()! });
  }

  static large() {
    return this.where({ size: gt(1) });
  }

  static orEveryone() {
    return this.select().union(this.unscoped());
  }
}

@Table('boards')
export class Board extends Owned {
  @Computed('text', () => sql`upper(${col('mark')})`) loud!: string;
  @HasMany(() => Card, { foreignKey: 'boardId' }) cards!: HasMany<typeof Card>;
  @HasOne(() => Card, { foreignKey: 'boardId' }) cover!: HasOne<typeof Card> | null;

  static withEveryCard() {
    return this.with('cards', (cards) => cards.unscoped());
  }
}

@Table('cards')
export class Card extends Owned {
  @Column('integer', { nullable: true }) boardId!: number | null;
  @DeletedAt() deletedAt!: Date | null;
  @BelongsTo(() => Board, { foreignKey: 'boardId' }) board!: BelongsTo<typeof Board> | null;
  @ManyToMany(() => Label, { through: () => Sticker, foreignKey: 'cardId', relatedKey: 'labelId' })
  labels!: ManyToMany<typeof Label, typeof Sticker>;
}

@Table('labels')
export class Label extends Owned {
  @ManyToMany(() => Card, { through: () => Sticker, foreignKey: 'labelId', relatedKey: 'cardId' })
  cards!: ManyToMany<typeof Card, typeof Sticker>;
}

@Table('stickers')
class Sticker extends Model {
  @PrimaryKey('integer') cardId!: number;
  @PrimaryKey('integer') labelId!: number;
  @Column('integer') tenantId!: number;

  @DefaultScope({ enforce: true })
  static ofTenant() {
    return this.where({ tenantId: currentTenant.getStore()! });
  }
}

/** Its ids are unique across tenants, so an upsert can meet another tenant's row. */
@Table('handles')
export class Handle extends Owned {}

const KEYS = {
  boards: ['tenant_id', 'id'],
  cards: ['tenant_id', 'id'],
  labels: ['tenant_id', 'id'],
  stickers: ['tenant_id', 'card_id', 'label_id'],
  handles: ['id'],
};
export const TABLE_NAMES = Object.keys(KEYS) as (keyof typeof KEYS)[];

/** Every text of a tenant's holds this. */
export const markOf = (tenant: number) => `of-tenant-${tenant}`;

/** Both have the ids 1 to 3, and each has one more of its own. Rows with one id differ in all else. */
function rowsOf(tenant: number) {
  const ids = [1, 2, 3, 3 + tenant];
  const rows = ids.map((id) => ({ id, tenant_id: tenant, mark: `${markOf(tenant)}-${id}`, size: (id + tenant) % 4 }));
  return {
    boards: rows,
    cards: rows.map((row) => ({ ...row, board_id: 1 + ((row.id * tenant) % 5) })),
    labels: rows,
    stickers: ids.flatMap((id) =>
      [id, 1 + ((id + tenant) % 5)].map((label) => ({ tenant_id: tenant, card_id: id, label_id: label })),
    ),
    handles: rows.map((row, at) => ({ ...row, id: 2 * at + tenant })),
  };
}

export async function createSpreadTenants(db: Database) {
  for (const name of TABLE_NAMES) {
    await db.schema.createTable(name, (table) => {
      for (const column of Object.keys(rowsOf(1)[name][0])) table[column === 'mark' ? 'string' : 'integer'](column);
      if (name === 'cards') table.datetime('deleted_at');
      table.primary(KEYS[name]);
    });
    await db.knex(name).insert([...rowsOf(1)[name], ...rowsOf(2)[name]]);
    if (dialect === 'postgres') await db.knex.raw('analyze ??', [name]);
  }
}

/** The rows of a tenant, or with `others` all the rest, as the driver gives them. */
export async function storedRows(db: Database, tenant: number, others = false) {
  const rows: Record<string, Record<string, unknown>[]> = {};
  for (const name of TABLE_NAMES) {
    rows[name] = await db
      .knex(name)
      .where('tenant_id', others ? '<>' : '=', tenant)
      .orderBy(KEYS[name]);
  }
  return rows;
}
