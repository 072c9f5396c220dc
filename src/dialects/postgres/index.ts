import type { Client } from 'pg';
import type { Dialect } from '../dialect';
import { adopt, configure, locate } from './connecting';
import { copy } from './copy';
import { facts } from './facts';
import { classify } from './failures';
import { PostgresSession } from './session';
import { leavesState, stateQuery } from './session-changes';
import { reader } from './text-format';
import { syntax } from './syntax';

export const postgres: Dialect = {
  ...syntax,
  name: 'postgres',
  title: 'PostgreSQL',
  driver: 'pg',
  client: () => require('knex/lib/dialects/postgres'),
  configure,
  adopt,
  locate,
  rowsThroughKnex: (answer) => (answer as { response?: { rowCount?: number } }).response?.rowCount ?? 0,
  open: (connection, options) => PostgresSession.open(connection as Client, options),
  reader,
  classify,
  begin: ({ isolation, readOnly }) => [
    `begin${isolation ? ` isolation level ${isolation}` : ''}${readOnly ? ' read only' : ''}`,
  ],
  abortsOnError: true,
  leavesState,
  stateQuery,
  bulk: copy,
  facts,
};
