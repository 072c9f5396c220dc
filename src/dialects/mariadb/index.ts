import type { Connection } from 'mysql2';
import type { Dialect } from '../dialect';
import { portableReader } from '../shared-sql';
import { adopt, configure, locate, withoutHooks } from './connecting';
import { facts } from './facts';
import { classify } from './failures';
import { client } from './knex-client';
import { MariadbSession } from './session';
import { leavesState, stateQuery } from './session-changes';
import { syntax } from './syntax';

export const mariadb: Dialect = {
  ...syntax,
  name: 'mariadb',
  title: 'MariaDB',
  driver: 'mysql2',
  client,
  configure,
  adopt,
  locate,
  rowsThroughKnex(answer) {
    const [rows] = (answer as { response?: [unknown[] | { affectedRows?: number }] }).response ?? [];
    return Array.isArray(rows) ? rows.length : (rows?.affectedRows ?? 0);
  },
  open: (connection) => MariadbSession.open(withoutHooks(connection as Connection)),
  reader: portableReader,
  classify,
  begin: ({ isolation, readOnly }) => [
    ...(isolation ? [`set transaction isolation level ${isolation}`] : []),
    `start transaction${readOnly ? ' read only' : ''}`,
  ],
  readsSnapshot: true,
  commitsImplicitly:
    /^\s*(alter|rename|truncate|lock|grant|revoke|(analyze|check)\s+table|optimize|repair|flush|start\s+transaction|begin(?!\s+not\s+atomic)|(create|drop)(?!(\s+or\s+replace)?\s+temporary))\b/i,
  leavesState,
  stateQuery,
  facts,
};
