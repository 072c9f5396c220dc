import { Column, Model, PrimaryKey, Table } from 'scopeline';

/** Its table does not exist, so any outcome but a `QueryError` shows that no SQL ran. */
@Table('absent')
export class Absent extends Model {
  @PrimaryKey('integer') id!: number;
  @Column('text') name!: string;
}
