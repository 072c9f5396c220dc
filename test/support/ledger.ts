import { BelongsTo, Column, type Database, HasMany, Model, PrimaryKey, Table } from 'scopeline';

@Table('accounts')
export class Account extends Model {
  @PrimaryKey('integer') id!: number;
  @Column('text') name!: string;
  @Column('integer') balance!: number;
  @HasMany(() => Entry, { foreignKey: 'accountId' }) entries!: HasMany<typeof Entry>;
}

@Table('entries')
export class Entry extends Model {
  @PrimaryKey('integer') id!: number;
  @Column('integer') accountId!: number;
  @BelongsTo(() => Account, { foreignKey: 'accountId' }) account!: BelongsTo<typeof Account>;
}

export async function createLedger(db: Database) {
  await db.schema
    .createTable('accounts', (table) => {
      table.increments('id');
      table.string('name').notNullable().unique();
      table.integer('balance').notNullable().defaultTo(0);
      table.integer('version').notNullable().defaultTo(1);
    })
    .createTable('entries', (table) => {
      table.increments('id');
      table.integer('account_id').unsigned().notNullable().references('accounts.id').onDelete('cascade');
    });
}

export const add = (name: string) => Account.create({ name });
export const names = () => Account.orderBy('name').pluck('name');

export const BOOM = new Error('boom');

/** Runs work in a transaction that then fails. */
export async function rolledBack(db: Database, work: () => unknown) {
  const outcome = db.transaction(async () => {
    await work();
    throw BOOM;
  });
  await expect(outcome).rejects.toBe(BOOM);
}

/** A promise that the test settles, to put steps in order without a clock. */
export function gate() {
  let open!: () => void;
  const opened = new Promise<void>((resolve) => (open = resolve));
  return { open, opened };
}
