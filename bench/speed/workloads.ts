import { type Signup, signup, USERS } from './data';

/** What a contender can do. One that has no way of its own leaves the method out. */
export interface Contender {
  find?(id: number): unknown;
  scopes?(age: number): unknown;
  page?(age: number, page: number): unknown;
  many?(after: number, count: number): unknown;
  nested?(after: number, count: number): unknown;
  insert?(row: Signup): unknown;
  insertMany?(rows: Signup[]): unknown;
  json?(page: number): unknown;
  toSql?(age: number): unknown;
  profile?(id: number): unknown;
  feed?(upTo: number): unknown;
  lockAndWrite?(id: number, row: Signup): unknown;
  resolvers?(ids: number[]): unknown;
  /** Wraps a whole round. */
  around?(round: () => Promise<void>): Promise<void>;
}

export interface Workload {
  title: string;
  method: Exclude<keyof Contender, 'around'>;
  /** The arguments of the nth call, made before the clock starts. */
  args(n: number): unknown[];
  /** Calls in a round. */
  calls: number;
  /** Calls in flight at once. */
  lanes?: number;
  /** Whether the program holds each result until it has the next. */
  holds?: boolean;
}

const spread = (n: number, size: number) => (n * 7919) % size;

const find = { method: 'find', args: (n: number) => [1 + spread(n, USERS)], calls: 600 } as const;
const scopes = { method: 'scopes', args: (n: number) => [18 + spread(n, 30)], calls: 300 } as const;
const many = (count: number, calls: number) =>
  ({ method: 'many', args: (n: number) => [spread(n, USERS - count + 1), count], calls }) as const;
const nested = (count: number, calls: number) =>
  ({ method: 'nested', args: (n: number) => [spread(n, USERS - count), count], calls }) as const;
const insertMany = (count: number, calls: number) =>
  ({
    method: 'insertMany',
    args: (n: number) => [Array.from({ length: count }, (_, row) => signup(n + row))],
    calls,
  }) as const;

export const WORKLOADS = {
  find: { title: 'find by key', ...find },
  scopes: { title: 'three scopes, limit 20', ...scopes },
  page: { title: 'page with total', method: 'page', args: (n) => [18 + spread(n, 60), 1 + (n % 5)], calls: 150 },
  many: { title: '10,000 models', ...many(10_000, 4) },
  held: { title: '10,000 models, the last held', ...many(10_000, 4), holds: true },
  nested: { title: '50 users, posts, comments', ...nested(50, 40) },
  insert: { title: 'insert one', method: 'insert', args: (n) => [signup(n)], calls: 400 },
  insertMany: { title: 'insert 10,000', ...insertMany(10_000, 1) },
  find10: { title: 'find by key, 10 at a time', ...find, calls: 1500, lanes: 10 },
  scopes10: { title: 'three scopes, 10 at a time', ...scopes, calls: 600, lanes: 10 },
  toSql: { title: 'three scopes to SQL', ...scopes, method: 'toSql', calls: 5000 },
  profile: { title: 'one user, posts, comments', ...find, method: 'profile', calls: 30 },
  feed: { title: 'page with total, author, comments', method: 'feed', args: (n) => [200 + (n % 100)], calls: 30 },
  lockAndWrite: {
    title: 'lock, update, insert',
    method: 'lockAndWrite',
    args: (n) => [1 + spread(n, USERS), signup(n)],
    calls: 20,
  },
  resolvers: {
    title: '100 lookups at once',
    method: 'resolvers',
    args: (n) => [Array.from({ length: 100 }, (_, at) => 1 + spread(100 * n + at, USERS))],
    calls: 8,
  },
  json: { title: '100 models to JSON', method: 'json', args: (n) => [n % 10], calls: 300 },
  lookups: { title: 'find by key', ...find, calls: 3000 },
  manyTenfold: { title: '100,000 models', ...many(100_000, 1) },
  nestedTenfold: { title: '500 users, posts, comments', ...nested(500, 4) },
  insertManyTenfold: { title: 'insert 100,000', ...insertMany(100_000, 1) },
} satisfies Record<string, Workload>;

export type WorkloadName = keyof typeof WORKLOADS;
