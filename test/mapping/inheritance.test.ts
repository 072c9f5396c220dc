import { Column, DefaultScope, gt, HasMany, Model, PrimaryKey, Table, UsageError } from 'scopeline';
import { useDatabase } from '../support/database';
import { expectFailure } from '../support/failure';

@Table('notes')
class AnyNote extends Model {
  @PrimaryKey('integer') id!: number;
  @Column('integer') owner!: number;
  @Column('integer') parentId!: number;

  static late() {
    return AnyNote.where({ id: gt(1) });
  }
  static nested() {
    return AnyNote.late().fromSelf();
  }
  static united() {
    return this.where({ id: 1 }).union(AnyNote.late());
  }
}

@Table('notes')
class Note extends AnyNote {
  @HasMany(() => Note, { foreignKey: 'parentId' }) replies!: HasMany<typeof Note>;

  @DefaultScope()
  static own() {
    return this.where({ owner: 1 });
  }
}

@Table('notes')
class TitledNote extends AnyNote {
  @Column('text') title!: string;

  static both() {
    return AnyNote.select().union(AnyNote.late());
  }
}

const db = useDatabase();

beforeAll(async () => {
  await db.createTables([TitledNote]);
  await TitledNote.insertMany([1, 1, 2].map((owner, at) => ({ id: at + 1, owner, parentId: 1, title: '' })));
});

describe("a Select of a base class gets the subclass's default scopes", () => {
  test.each([
    ['late', [2]],
    ['nested', [2]],
    ['united', [1, 2]],
  ] as const)('from the inherited scope %s', async (scope, ids) => {
    for (const chain of [Note[scope](), Note.select()[scope]()]) {
      const notes = await chain.orderBy('id').fetchAll();
      expect(notes.map((note) => [note.constructor, note.id])).toEqual(ids.map((id) => [Note, id]));
    }
    expect(await AnyNote[scope]().pluck('id')).toContain(3);
  });

  test('in a gateway', async () => {
    expect(await db.table(Note).fetchAll(AnyNote.late())).toEqual([await Note.find(2)]);
    expect(await db.table(Note).fetchRow(AnyNote.where({ id: 3 }).fromSelf())).toBeNull();
  });

  test("in a relation's callback", async () => {
    const note = await Note.with('replies', () => AnyNote.late())
      .withCount('replies', () => AnyNote.late())
      .findOrFail(1);
    expect([note.replies.map(({ id }) => id), note.repliesCount]).toEqual([[2], 1]);
  });

  test('in a write', async () => {
    expect(await Note.late().updateAll({ parentId: 1 })).toBe(1);
  });
});

test("a base class's union that lacks a column of the subclass is refused", () =>
  expectFailure(() => TitledNote.both(), UsageError, 'lacks TitledNote.title'));
