import { connect, isIP, type Socket } from 'node:net';
import { unescape } from 'node:querystring';
import type { Knex } from 'knex';
import type { Connection, QueryOptions } from 'mysql2';
import { UsageError } from '../../errors';
import type { Address, Network } from '../dialect';
import { canGenerateCode } from '../shared-sql';
import { splitUrl } from '../url-parameters';
import { aroundConnecting, explainTls, type Settings, withSettings } from '../connecting';
import { type MariadbWishes, readUrl, settleTls, TLS_RULES } from './url-parameters';

export function configure(config: Knex.Config, { ssl, connectTimeout }: Network): Knex.Config {
  const { connection } = config;
  // knex reads the name of the database from the settings.
  const database = typeof connection === 'string' && /\/\/[^/]*\/([^?#]+)/.exec(splitUrl(connection)[0])?.[1];
  const given =
    typeof connection === 'string'
      ? { uri: connection, ...(database && { database: unescape(database) }) }
      : connection;
  return withSettings(config, given, (settings) => ({
    disableEval: !canGenerateCode,
    connectTimeout,
    ...settle(settings, ssl),
  }));
}

/** Without these, a write would not count the rows that it matched, or answers could not be read. */
const NEEDED_FLAGS =
  /^(-(FOUND_ROWS|PROTOCOL_41|TRANSACTIONS|MULTI_RESULTS|SESSION_TRACK|CONNECT_WITH_DB)|NO_SCHEMA)$/i;

function settle(given: Settings, ssl: Network['ssl']): Settings {
  const { charset, charsetNumber: _number, flags, ...settings } = readUrl(given);
  // knex copies the parameters of a URL into the settings, where the driver would pass over these.
  for (const name of Object.keys(TLS_RULES).filter((each) => each in given)) {
    const value = settings[name];
    delete settings[name];
    if (value) Object.assign(settings, TLS_RULES[name](String(value), name));
  }
  // Any other character set would lose text.
  if (/^utf8mb4/i.test(String(charset))) settings.charset = charset;
  if (flags)
    settings.flags = String(flags)
      .toUpperCase()
      .split(/\s*,\s*/)
      .filter((flag) => !NEEDED_FLAGS.test(flag));
  return settleTls(settings, ssl);
}

const WAY_OUT =
  'Name the authority with ssl-ca. ssl-mode=VERIFY_CA or verifyIdentity: false skips the check of the host, ' +
  'ssl-mode=REQUIRED that of the certificate too, and ssl-mode=DISABLED does without TLS.';

export function adopt(client: Knex.Client, foreign: boolean): void {
  aroundConnecting<Connection>(client, async (given, dial) => {
    const { wishes = {}, ...settings } = foreign ? settle(given, undefined) : given;
    const { asked, preferred } = wishes as MariadbWishes;
    try {
      return await dial(settings.ssl && !settings.stream ? { ...settings, ...streamToAddress(settings) } : settings);
    } catch (error) {
      if (preferred && (error as { code?: string }).code === 'HANDSHAKE_NO_SSL_SUPPORT')
        return await dial({ ...settings, ssl: undefined });
      throw explainTls(error as Error, asked, WAY_OUT);
    }
  });
}

/** The driver tells TLS of no IP address. Node then takes the socket's `_host`, or else checks for "localhost". */
function streamToAddress(settings: Settings): Settings {
  const { host = '', port = 3306 } = locate(settings) ?? {};
  const address = host.replace(/^\[(.*)\]$/, '$1');
  if (!isIP(address)) return {};
  const keepAlive = settings.enableKeepAlive !== false;
  const keepAliveInitialDelay = settings.keepAliveInitialDelay as number | undefined;
  const stream = (): Socket =>
    Object.assign(connect({ host: address, port: Number(port), noDelay: true, keepAlive, keepAliveInitialDelay }), {
      _host: address,
    });
  return { stream };
}

const FOUND_ROWS = 2;

/** The connection as a session uses it: no query can turn off the functions `typeCast` and `queryFormat` of its settings. */
export function withoutHooks(connection: Connection): Connection {
  const config = connection.config as Connection['config'] & { clientFlags: number };
  if (!(config.clientFlags & FOUND_ROWS))
    throw new UsageError(
      'With -FOUND_ROWS among its flags, a connection does not count the rows that a write matched.',
    );
  const { typeCast, queryFormat } = config;
  if (typeof typeCast !== 'function' && !queryFormat) return connection;
  const query = (options: QueryOptions, callback?: () => void): unknown => {
    config.queryFormat = undefined;
    try {
      return connection.query({ ...options, typeCast: (_, next) => next() }, callback);
    } finally {
      config.queryFormat = queryFormat;
    }
  };
  return new Proxy(connection, { get: (target, key) => (key === 'query' ? query : Reflect.get(target, key)) });
}

export function locate(connection: Address & { uri?: string; socketPath?: string }): Address | undefined {
  const { uri, socketPath, host, port, database, user } = connection;
  if (uri === undefined) return { host: socketPath ?? host ?? 'localhost', port: port ?? 3306, database, user };
  if (!URL.canParse(uri)) return undefined;
  const url = new URL(uri);
  return {
    host: socketPath ?? url.searchParams.get('socketPath') ?? (host || url.hostname),
    port: Number(port || url.port || 3306),
    database,
    user: user || url.username,
  };
}
