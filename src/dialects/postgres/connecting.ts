import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import type { Knex } from 'knex';
import { Client, type ClientConfig } from 'pg';
import type { Address, Network } from '../dialect';
import { doubleQuote } from '../shared-sql';
import { refusal } from '../url-parameters';
import { aroundConnecting, defined, type Dial, explainTls, type Settings, withSettings } from '../connecting';
import { type PostgresWishes, readUrl } from './url-parameters';

export function configure(config: Knex.Config, { ssl, connectTimeout }: Network): Knex.Config {
  const { connection } = config;
  return withSettings(
    config,
    typeof connection === 'string' ? { connectionString: connection } : connection,
    (given) => {
      const url = given.connectionString;
      return {
        keepAlive: true,
        keepAliveInitialDelayMillis: 30_000,
        connectionTimeoutMillis: connectTimeout,
        ...given,
        ...(typeof url === 'string' && /^(postgres(ql)?|pg):/i.test(url) ? readUrl(url, given, ssl) : defined({ ssl })),
      };
    },
  );
}

const WAY_OUT =
  'Certificate and host are checked: name the authority with sslrootcert, skip the check with sslmode=no-verify, ' +
  'or do without TLS with sslmode=disable.';

export function adopt(client: Knex.Client, foreign: boolean): void {
  const { schema = 'public' } = (client.connectionSettings ?? {}) as Settings;
  if (foreign && !client.config.searchPath && schema !== 'public')
    throw refusal('schema', 'is not read by a knex instance. Give knex a searchPath, or give connect() the URL.');
  if (!client.driver) return;
  client.driver = Object.create(client.driver, { Client: { value: bindingChannels(client.driver.Client) } });
  aroundConnecting<Client>(client, async (given, dial) => {
    const { files = {}, asked, schema } = (given.wishes ?? {}) as PostgresWishes;
    // In a pipeline, pg runs only queries of its own class.
    const settings: Settings = { ...given, pipeline: false };
    // As text, it would make pg throw where nothing can catch it.
    if (settings.ssl === 'false') settings.ssl = false;
    try {
      const read = Object.entries(settings.ssl ? files : {}).map(([option, path]) => [option, readFileSync(path)]);
      if (read.length > 0) settings.ssl = { ...(settings.ssl as object), ...Object.fromEntries(read) };
      const connection = await (schema ? dialSchema(schema, settings, dial) : dial(settings));
      return await checkTarget(connection, settings.target_session_attrs as string);
    } catch (error) {
      throw explainTls(error as Error, asked, WAY_OUT);
    }
  });
}

/** pg can bind a login to the TLS channel, but goes on without if the server does not offer that. */
function bindingChannels(Base: typeof Client): typeof Client {
  return class extends Base {
    constructor(settings?: string | ClientConfig) {
      super(settings);
      const wanted = (settings as Settings | undefined)?.channel_binding;
      if (wanted !== 'prefer' && wanted !== 'require') return;
      Object.assign(this, { enableChannelBinding: Boolean(this.ssl) });
      if (wanted === 'prefer') return;
      const { connection } = this;
      let [offered, bound] = [false, false];
      // Ahead of pg's own listeners, so that no password is sent.
      const demand = (event: string, holds: (message: { mechanisms?: string[] }) => boolean): unknown =>
        connection.prependOnceListener(event, (message) => {
          if (holds(message)) return;
          connection.emit('error', new Error('channel_binding=require, and the server offers no channel binding.'));
          connection.stream.destroy();
        });
      demand('authenticationCleartextPassword', () => false);
      demand('authenticationMD5Password', () => false);
      demand('authenticationSASL', ({ mechanisms = [] }) => (offered = !!this.ssl && mechanisms.includes(BOUND_LOGIN)));
      demand('authenticationSASLFinal', () => (bound = offered));
      demand('readyForQuery', () => bound);
    }
  };
}

const BOUND_LOGIN = 'SCRAM-SHA-256-PLUS';

/** Whether the condition holds on the server. If not, the connection is ended. */
async function holds(connection: Client, condition: string): Promise<boolean> {
  let found = false;
  try {
    // Counted and not read, as the settings may bring their own parsers.
    return (found = (await connection.query(`select where ${condition}`)).rowCount === 1);
  } finally {
    if (!found) await connection.end();
  }
}

/**
 * A search path that is given at login outlasts RESET, and a pooler either keeps it for the client or does not pass it
 * on. A SET would stay behind on one of the pooler's backends.
 */
async function dialSchema(schema: string, settings: Settings, dial: Dial<Client>): Promise<Client> {
  const path = doubleQuote(schema);
  const before = settings.options ?? process.env.PGOPTIONS ?? '';
  const attempts = [{ ...settings, options: `${before} -c search_path=${path.replace(/[\s\\]/g, '\\$&')}` }, settings];
  // Where public comes first anyway, the rest of the server's path is kept, as it may hold extensions.
  for (const attempt of schema === 'public' ? attempts.reverse() : attempts) {
    const connection = await dial(attempt).catch((error: Error) => {
      if (attempt === settings || !/startup (parameter|option)/i.test(error.message)) throw error;
    });
    if (!connection) continue;
    const [name, setting] = [schema, path].map((each) => connection.escapeLiteral(each));
    if (await holds(connection, `current_schema() = ${name} or current_setting('search_path') = ${setting}`))
      return connection;
  }
  throw refusal(
    'schema',
    "does not hold: a pooler drops it, or knex's searchPath replaces it. Behind a pooler, use ALTER ROLE … SET search_path.",
  );
}

const TARGETS: Readonly<Record<string, string>> = {
  'read-write': "current_setting('transaction_read_only') = 'off'",
  'read-only': "current_setting('transaction_read_only') = 'on'",
  primary: 'not pg_is_in_recovery()',
  standby: 'pg_is_in_recovery()',
};

async function checkTarget(connection: Client, target: string): Promise<Client> {
  if (!Object.hasOwn(TARGETS, target) || (await holds(connection, TARGETS[target]))) return connection;
  throw new Error(`target_session_attrs=${target}, and the server is not that.`);
}

export function locate(connection: object): Address | undefined {
  try {
    // It connects only when told to, and fills in what PGHOST and its kin say.
    const client = new Client(connection) as Client & { connectionParameters: Address };
    return {
      host: client.host,
      port: client.port,
      database: client.database,
      user: client.user,
      options: client.connectionParameters.options,
      schema: (connection as { wishes?: PostgresWishes }).wishes?.schema,
    };
  } catch {
    return undefined;
  }
}

const CANCEL_REQUEST = 80877102;

/** The protocol's own request, which needs no login and passes through a pooler. The server hangs up once it is done. */
export function requestCancel(client: Client): Promise<void> {
  const { host, port, processID, secretKey } = client as Client & { processID: number; secretKey: number };
  const request = Buffer.alloc(16);
  [16, CANCEL_REQUEST, processID, secretKey].forEach((value, index) => request.writeInt32BE(value, 4 * index));
  // By address, as a name may stand for several servers.
  const address = (client.connection.stream as { remoteAddress?: string }).remoteAddress ?? host;
  const socket = host.startsWith('/') ? connect(`${host}/.s.PGSQL.${port}`) : connect(port, address);
  return new Promise((resolve) => {
    socket
      .setTimeout(3000, () => socket.destroy())
      .on('error', () => {})
      .on('close', () => resolve())
      .resume()
      .write(request);
  });
}
