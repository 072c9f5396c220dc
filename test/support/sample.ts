import { BelongsTo, Column, type Database, gte, HasMany, ManyToMany, Model, PrimaryKey, Table } from 'scopeline';

// The models and rows of the manual's examples. docs/README.md shows them to readers.

export abstract class Stamped extends Model {
  @Column('timestamp') createdAt!: Date;

  static newest() {
    return this.orderBy('createdAt', 'desc');
  }
}

@Table('users')
export class User extends Stamped {
  @PrimaryKey('integer') id!: number;
  @Column('text') name!: string;
  @Column('text') status!: 'active' | 'banned';
  @Column('text') sex!: 'male' | 'female';
  @Column('integer', { nullable: true }) age!: number | null;
  @HasMany(() => Post, { foreignKey: 'userId' }) posts!: HasMany<typeof Post>;
  @HasMany(() => Comment, { foreignKey: 'userId' }) comments!: HasMany<typeof Comment>;

  static active() {
    return this.where({ status: 'active' });
  }

  static male() {
    return this.where({ sex: 'male' });
  }

  static aged(years: number) {
    return this.where({ age: gte(years) });
  }
}

@Table('posts')
export class Post extends Stamped {
  @PrimaryKey('integer') id!: number;
  @Column('integer') userId!: number;
  @Column('text') title!: string;
  @Column('boolean') draft!: boolean;
  @Column('integer') views!: number;
  @BelongsTo(() => User, { foreignKey: 'userId' }) author!: BelongsTo<typeof User>;
  @HasMany(() => Comment, { foreignKey: 'postId' }) comments!: HasMany<typeof Comment>;
  @ManyToMany(() => Tag, { through: () => PostTag, foreignKey: 'postId', relatedKey: 'tagId' })
  tags!: ManyToMany<typeof Tag, typeof PostTag>;

  static published() {
    return this.where({ draft: false });
  }
}

@Table('comments')
export class Comment extends Model {
  @PrimaryKey('integer') id!: number;
  @Column('integer') postId!: number;
  @Column('integer', { nullable: true }) userId!: number | null;
  @Column('text') body!: string;
  @BelongsTo(() => Post, { foreignKey: 'postId' }) post!: BelongsTo<typeof Post>;
  @BelongsTo(() => User, { foreignKey: 'userId' }) author!: BelongsTo<typeof User> | null;
}

@Table('tags')
export class Tag extends Model {
  @PrimaryKey('integer') id!: number;
  @Column('text') name!: string;
  @ManyToMany(() => Post, { through: () => PostTag, foreignKey: 'tagId', relatedKey: 'postId' })
  posts!: ManyToMany<typeof Post, typeof PostTag>;
}

@Table('post_tags')
export class PostTag extends Model {
  @PrimaryKey('integer') postId!: number;
  @PrimaryKey('integer') tagId!: number;
}

/** Creates and fills the sample tables. Keys count from 1 in the order of the rows. */
export async function createSample(db: Database) {
  await db.schema
    .createTable('users', (table) => {
      table.increments('id');
      table.string('name').notNullable();
      table.string('status').notNullable().defaultTo('active');
      table.string('sex').notNullable();
      table.integer('age');
      table.datetime('created_at', { precision: 3 }).notNullable().defaultTo(db.knex.fn.now());
    })
    .createTable('posts', (table) => {
      table.increments('id');
      table.integer('user_id').unsigned().notNullable().references('users.id');
      table.string('title').notNullable();
      table.boolean('draft').notNullable().defaultTo(true);
      table.integer('views').notNullable().defaultTo(0);
      table.datetime('created_at', { precision: 3 }).notNullable().defaultTo(db.knex.fn.now());
    })
    .createTable('comments', (table) => {
      table.increments('id');
      table.integer('post_id').unsigned().notNullable().references('posts.id');
      table.integer('user_id').unsigned().references('users.id');
      table.string('body').notNullable();
    })
    .createTable('tags', (table) => {
      table.increments('id');
      table.string('name').notNullable().unique();
    })
    .createTable('post_tags', (table) => {
      table.integer('post_id').unsigned().notNullable().references('posts.id');
      table.integer('tag_id').unsigned().notNullable().references('tags.id');
      table.primary(['post_id', 'tag_id']);
    });

  const fill = (table: string, columns: string, rows: unknown[][]) =>
    db.knex(table).insert(rows.map((row) => Object.fromEntries(columns.split(' ').map((name, i) => [name, row[i]]))));

  await fill('users', 'name status sex age created_at', [
    ['Ann', 'active', 'female', 34, '2024-01-01 09:00:00'],
    ['Bob', 'active', 'male', 17, '2024-01-02 09:00:00'],
    ['Carl', 'banned', 'male', 45, '2024-01-03 09:00:00'],
    ['Dana', 'active', 'female', null, '2024-01-04 09:00:00'],
    ['Eric', 'active', 'male', 28, '2024-01-05 09:00:00'],
    ['Fay', 'banned', 'female', 28, '2024-01-06 09:00:00'],
  ]);
  await fill('posts', 'user_id title draft views created_at', [
    [1, 'Hello', false, 120, '2024-02-01 12:00:00'],
    [1, 'On scopes', false, 300, '2024-02-02 12:00:00'],
    [1, 'Notes', true, 0, '2024-02-03 12:00:00'],
    [2, '100% SQL', false, 60, '2024-02-04 12:00:00'],
    [5, 'Someday', true, 0, '2024-02-05 12:00:00'],
  ]);
  await fill('comments', 'post_id user_id body', [
    [1, 2, 'Welcome'],
    [1, null, 'First'],
    [2, 5, 'Useful'],
    [4, 1, 'Agreed'],
  ]);
  await fill('tags', 'name', [['news'], ['sql'], ['typescript']]);
  await fill('post_tags', 'post_id tag_id', [
    [1, 1],
    [2, 2],
    [2, 3],
    [4, 2],
  ]);
}
