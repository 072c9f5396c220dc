import { Column, gte, Model, PrimaryKey, Table } from 'scopeline';

export const USERS = 'scopeline_tour_users';

@Table(USERS)
export class User extends Model {
  @PrimaryKey('integer') id!: number;
  @Column('text') name!: string;
  @Column('text') status!: 'active' | 'banned';
  @Column('text') sex!: 'male' | 'female';
  @Column('integer', { nullable: true }) age!: number | null;

  static active() {
    return this.where({ status: 'active' });
  }

  static male() {
    return this.where({ sex: 'male' });
  }

  static aged(years: number) {
    return this.where({ age: gte(years) });
  }

  static youngOrUnknown() {
    return this.where('age', '<', 21).orWhere({ age: null });
  }

  static oldestFirst() {
    return this.orderBy('age', 'desc', { nulls: 'last' });
  }
}
