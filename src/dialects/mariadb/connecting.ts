import { unescape } from 'node:querystring';
import type { Knex } from 'knex';
import type { Address, Network } from '../dialect';
import { canGenerateCode, mergeSettings } from '../portable';

export function configure({ connection, ...config }: Knex.Config, { ssl, connectTimeout }: Network): Knex.Config {
  // knex reads the name of the database from the settings, and the driver all else from the URL.
  const database = typeof connection === 'string' && /\/\/[^/]*\/([^?#]+)/.exec(connection)?.[1];
  const given =
    typeof connection === 'string'
      ? { uri: connection, ...(database && { database: unescape(database) }) }
      : connection;
  // Unless told to, the driver does not check that a certificate is for the host.
  const tls = ssl && {
    verifyIdentity: Reflect.get(Object(ssl), 'rejectUnauthorized') !== false,
    ...(ssl !== true && ssl),
  };
  return {
    ...config,
    connection: mergeSettings(given, { disableEval: !canGenerateCode, connectTimeout }, () =>
      ssl === undefined ? {} : { ssl: tls },
    ),
  };
}

export function locate(connection: Address & { uri?: string; socketPath?: string }): Address | undefined {
  const { uri, socketPath, host = 'localhost', port = 3306, database, user } = connection;
  if (uri === undefined) return { host: socketPath ?? host, port, database, user };
  if (!URL.canParse(uri)) return undefined;
  const url = new URL(uri);
  return {
    host: url.searchParams.get('socketPath') ?? url.hostname,
    port: Number(url.port || port),
    database,
    user: url.username,
  };
}
