import {
  BelongsTo,
  Column,
  contains,
  gt,
  gte,
  HasMany,
  HasOne,
  lt,
  ManyToMany,
  Model,
  not,
  oneOf,
  PrimaryKey,
  startsWith,
  Table,
} from 'scopeline';
import { chinookName as spelt } from './chinook';

@Table(spelt('artist'))
export class Artist extends Model {
  @PrimaryKey('integer', { name: spelt('artist_id') }) id!: number;
  @Column('text', { name: spelt('name'), nullable: true }) name!: string | null;
  @HasMany(() => Album, { foreignKey: 'artistId' }) albums!: HasMany<typeof Album>;

  static named(prefix: string) {
    return this.where({ name: startsWith(prefix) });
  }
}

@Table(spelt('album'))
export class Album extends Model {
  @PrimaryKey('integer', { name: spelt('album_id') }) id!: number;
  @Column('text', { name: spelt('title') }) title!: string;
  @Column('integer', { name: spelt('artist_id') }) artistId!: number;
  @BelongsTo(() => Artist, { foreignKey: 'artistId' }) artist!: BelongsTo<typeof Artist>;
  @HasMany(() => Track, { foreignKey: 'albumId' }) tracks!: HasMany<typeof Track>;

  static by(artistId: number) {
    return this.where({ artistId });
  }
}

@Table(spelt('genre'))
export class Genre extends Model {
  @PrimaryKey('integer', { name: spelt('genre_id') }) id!: number;
  @Column('text', { name: spelt('name'), nullable: true }) name!: string | null;
  @HasMany(() => Track, { foreignKey: 'genreId' }) tracks!: HasMany<typeof Track>;
}

@Table(spelt('media_type'))
export class MediaType extends Model {
  @PrimaryKey('integer', { name: spelt('media_type_id') }) id!: number;
  @Column('text', { name: spelt('name'), nullable: true }) name!: string | null;
  @HasMany(() => Track, { foreignKey: 'mediaTypeId' }) tracks!: HasMany<typeof Track>;
}

@Table(spelt('track'))
export class Track extends Model {
  @PrimaryKey('integer', { name: spelt('track_id') }) id!: number;
  @Column('text', { name: spelt('name') }) name!: string;
  @Column('integer', { name: spelt('album_id'), nullable: true }) albumId!: number | null;
  @Column('integer', { name: spelt('media_type_id') }) mediaTypeId!: number;
  @Column('integer', { name: spelt('genre_id'), nullable: true }) genreId!: number | null;
  @Column('text', { name: spelt('composer'), nullable: true }) composer!: string | null;
  @Column('integer', { name: spelt('milliseconds') }) milliseconds!: number;
  @Column('integer', { name: spelt('bytes'), nullable: true }) bytes!: number | null;
  @Column('decimal', { name: spelt('unit_price') }) unitPrice!: string;
  @BelongsTo(() => Album, { foreignKey: 'albumId' }) album!: BelongsTo<typeof Album> | null;
  @BelongsTo(() => Genre, { foreignKey: 'genreId' }) genre!: BelongsTo<typeof Genre> | null;
  @BelongsTo(() => MediaType, { foreignKey: 'mediaTypeId' }) mediaType!: BelongsTo<typeof MediaType>;
  @HasMany(() => InvoiceLine, { foreignKey: 'trackId' }) sales!: HasMany<typeof InvoiceLine>;
  @ManyToMany(() => Playlist, {
    through: spelt('playlist_track'),
    foreignKey: spelt('track_id'),
    relatedKey: spelt('playlist_id'),
  })
  playlists!: ManyToMany<typeof Playlist>;

  static inGenres(...ids: number[]) {
    return this.where({ genreId: oneOf(ids) });
  }

  static rock() {
    return this.inGenres(1);
  }

  static longerThan(minutes: number) {
    return this.where({ milliseconds: gt(minutes * 60_000) });
  }

  static epic() {
    return this.rock().longerThan(10);
  }

  static credited() {
    return this.where({ composer: not(null) });
  }

  static premium() {
    return this.where({ unitPrice: gt('0.99') });
  }

  static shortOrUncredited() {
    return this.where('milliseconds', '<', 60_000).orWhere({ composer: null });
  }

  static titled(text: string) {
    return this.where({ name: contains(text, { ignoreCase: true }) });
  }

  static longestFirst() {
    return this.orderBy('milliseconds', 'desc');
  }
}

@Table(spelt('playlist'))
export class Playlist extends Model {
  @PrimaryKey('integer', { name: spelt('playlist_id') }) id!: number;
  @Column('text', { name: spelt('name'), nullable: true }) name!: string | null;
  @HasMany(() => PlaylistTrack, { foreignKey: 'playlistId' }) entries!: HasMany<typeof PlaylistTrack>;
  @ManyToMany(() => Track, { through: () => PlaylistTrack, foreignKey: 'playlistId', relatedKey: 'trackId' })
  tracks!: ManyToMany<typeof Track, typeof PlaylistTrack>;
}

@Table(spelt('playlist_track'))
export class PlaylistTrack extends Model {
  @PrimaryKey('integer', { name: spelt('playlist_id') }) playlistId!: number;
  @PrimaryKey('integer', { name: spelt('track_id') }) trackId!: number;
  @BelongsTo(() => Playlist, { foreignKey: 'playlistId' }) playlist!: BelongsTo<typeof Playlist>;
  @BelongsTo(() => Track, { foreignKey: 'trackId' }) track!: BelongsTo<typeof Track>;
}

@Table(spelt('employee'))
export class Employee extends Model {
  @PrimaryKey('integer', { name: spelt('employee_id') }) id!: number;
  @Column('text', { name: spelt('last_name') }) lastName!: string;
  @Column('text', { name: spelt('first_name') }) firstName!: string;
  @Column('text', { name: spelt('title'), nullable: true }) title!: string | null;
  @Column('integer', { name: spelt('reports_to'), nullable: true }) reportsTo!: number | null;
  @Column('timestamp', { name: spelt('birth_date'), nullable: true }) birthDate!: Date | null;
  @Column('timestamp', { name: spelt('hire_date'), nullable: true }) hireDate!: Date | null;
  @Column('text', { name: spelt('address'), nullable: true }) address!: string | null;
  @Column('text', { name: spelt('city'), nullable: true }) city!: string | null;
  @Column('text', { name: spelt('state'), nullable: true }) state!: string | null;
  @Column('text', { name: spelt('country'), nullable: true }) country!: string | null;
  @Column('text', { name: spelt('postal_code'), nullable: true }) postalCode!: string | null;
  @Column('text', { name: spelt('phone'), nullable: true }) phone!: string | null;
  @Column('text', { name: spelt('fax'), nullable: true }) fax!: string | null;
  @Column('text', { name: spelt('email'), nullable: true }) email!: string | null;
  @BelongsTo(() => Employee, { foreignKey: 'reportsTo' }) manager!: BelongsTo<typeof Employee> | null;
  @HasMany(() => Employee, { foreignKey: 'reportsTo' }) reports!: HasMany<typeof Employee>;
  @HasMany(() => Customer, { foreignKey: 'supportRepId' }) customers!: HasMany<typeof Customer>;

  static hiredBefore(date: Date) {
    return this.where({ hireDate: lt(date) });
  }
}

@Table(spelt('customer'))
export class Customer extends Model {
  @PrimaryKey('integer', { name: spelt('customer_id') }) id!: number;
  @Column('text', { name: spelt('first_name') }) firstName!: string;
  @Column('text', { name: spelt('last_name') }) lastName!: string;
  @Column('text', { name: spelt('company'), nullable: true }) company!: string | null;
  @Column('text', { name: spelt('address'), nullable: true }) address!: string | null;
  @Column('text', { name: spelt('city'), nullable: true }) city!: string | null;
  @Column('text', { name: spelt('state'), nullable: true }) state!: string | null;
  @Column('text', { name: spelt('country'), nullable: true }) country!: string | null;
  @Column('text', { name: spelt('postal_code'), nullable: true }) postalCode!: string | null;
  @Column('text', { name: spelt('phone'), nullable: true }) phone!: string | null;
  @Column('text', { name: spelt('fax'), nullable: true }) fax!: string | null;
  @Column('text', { name: spelt('email') }) email!: string;
  @Column('integer', { name: spelt('support_rep_id'), nullable: true }) supportRepId!: number | null;
  @BelongsTo(() => Employee, { foreignKey: 'supportRepId' }) supportRep!: BelongsTo<typeof Employee> | null;
  @HasMany(() => Invoice, { foreignKey: 'customerId' }) invoices!: HasMany<typeof Invoice>;
  @HasOne(() => Invoice, { foreignKey: 'customerId' }) invoice!: HasOne<typeof Invoice> | null;

  static livingIn(...countries: string[]) {
    return this.where({ country: oneOf(countries) });
  }

  static corporate() {
    return this.where({ company: not(null) });
  }
}

@Table(spelt('invoice'))
export class Invoice extends Model {
  @PrimaryKey('integer', { name: spelt('invoice_id') }) id!: number;
  @Column('integer', { name: spelt('customer_id') }) customerId!: number;
  @Column('timestamp', { name: spelt('invoice_date') }) invoiceDate!: Date;
  @Column('text', { name: spelt('billing_address'), nullable: true }) billingAddress!: string | null;
  @Column('text', { name: spelt('billing_city'), nullable: true }) billingCity!: string | null;
  @Column('text', { name: spelt('billing_state'), nullable: true }) billingState!: string | null;
  @Column('text', { name: spelt('billing_country'), nullable: true }) billingCountry!: string | null;
  @Column('text', { name: spelt('billing_postal_code'), nullable: true }) billingPostalCode!: string | null;
  @Column('decimal', { name: spelt('total') }) total!: string;
  @BelongsTo(() => Customer, { foreignKey: 'customerId' }) customer!: BelongsTo<typeof Customer>;
  @HasMany(() => InvoiceLine, { foreignKey: 'invoiceId' }) lines!: HasMany<typeof InvoiceLine>;
  @ManyToMany(() => Track, { through: () => InvoiceLine, foreignKey: 'invoiceId', relatedKey: 'trackId' })
  tracks!: ManyToMany<typeof Track, typeof InvoiceLine>;

  static inYear(year: number) {
    return this.where({ invoiceDate: gte(new Date(Date.UTC(year, 0))) }).where({
      invoiceDate: lt(new Date(Date.UTC(year + 1, 0))),
    });
  }

  static billedTo(billingCountry: string) {
    return this.where({ billingCountry });
  }

  static atLeast(amount: string) {
    return this.where({ total: gte(amount) });
  }
}

@Table(spelt('invoice_line'))
export class InvoiceLine extends Model {
  @PrimaryKey('integer', { name: spelt('invoice_line_id') }) id!: number;
  @Column('integer', { name: spelt('invoice_id') }) invoiceId!: number;
  @Column('integer', { name: spelt('track_id') }) trackId!: number;
  @Column('decimal', { name: spelt('unit_price') }) unitPrice!: string;
  @Column('integer', { name: spelt('quantity') }) quantity!: number;
  @BelongsTo(() => Invoice, { foreignKey: 'invoiceId' }) invoice!: BelongsTo<typeof Invoice>;
  @BelongsTo(() => Track, { foreignKey: 'trackId' }) track!: BelongsTo<typeof Track>;
}
