import { connect } from 'node:net';
import type { Knex } from 'knex';
import { Client } from 'pg';
import { UsageError } from '../../errors';
import type { Address, Network } from '../dialect';
import { mergeSettings } from '../portable';

export function configure({ connection, ...config }: Knex.Config, { ssl, connectTimeout }: Network): Knex.Config {
  const given = typeof connection === 'string' ? { connectionString: connection } : connection;
  const defaults = { keepAlive: true, keepAliveInitialDelayMillis: 30_000, connectionTimeoutMillis: connectTimeout };
  return {
    ...config,
    connection: mergeSettings(given, defaults, ({ connectionString: url }) =>
      ssl === undefined ? {} : { ssl, ...(typeof url === 'string' && { connectionString: withoutSslMode(url) }) },
    ),
  };
}

/** pg lets any TLS parameter of the URL replace all of the options, a certificate authority included. */
function withoutSslMode(url: string): string {
  if (/[?&]ssl(cert|key|rootcert)=/.test(url))
    throw new UsageError('Give TLS files in the URL or in the option ssl, not in both.');
  return url.replace(/(?<=[?&])ssl(mode)?=[^&]*&?/g, '');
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
