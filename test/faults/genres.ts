import { Column, Model, PrimaryKey, Table } from 'scopeline';

@Table('genres')
export class Genre extends Model {
  @PrimaryKey('integer') id!: number;
  @Column('text') name!: string;
}

export const cachedName = async () => (await Genre.where({ id: 1 }).cached({ ttl: 600_000 }).pluck('name'))[0];
export const rename = (name: string) => Genre.where({ id: 1 }).updateAll({ name });
