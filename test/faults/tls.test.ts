import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { type Knex, knex } from 'knex';
import { connect, sql } from 'scopeline';
import { type MariadbServer, startMariadb } from '../../dev/mariadb';
import { type PostgresServer, startPostgres } from '../../dev/postgres';
import { runScript } from '../support/driver';

const PASSWORD = 'p@ss/w?rd %';
const folder = mkdtempSync(join(tmpdir(), 'scopeline-tls-'));

function certificate(name: string, subject: string) {
  const [key, cert] = ['key', 'crt'].map((extension) => join(folder, `${name}.${extension}`));
  const request = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=${name}`;
  const files = ['-addext', `subjectAltName=${subject}`, '-keyout', key, '-out', cert];
  execFileSync('openssl', [...request.split(' '), ...files], { stdio: 'ignore' });
  return { key, cert, flags: [`--ssl-key=${key}`, `--ssl-cert=${cert}`] };
}

const [byAddress, byName] = [certificate('address', 'IP:127.0.0.1'), certificate('name', 'DNS:localhost')];
let postgres: PostgresServer;
let mariadb: Record<string, MariadbServer>;

beforeAll(async () => {
  const rules = ['bound 127.0.0.1/32 scram-sha-256', 'clear 127.0.0.1/32 password', 'all 127.0.0.1/32 trust'];
  const files = {
    'server.key': readFileSync(byAddress.key, 'utf8'),
    'server.crt': readFileSync(byAddress.cert, 'utf8'),
    'pg_hba.conf': rules.map((rule) => `host all ${rule}\n`).join(''),
  };
  const started = Promise.all([startMariadb(byAddress), startMariadb(byName), startMariadb({ flags: ['--skip-ssl'] })]);
  postgres = await startPostgres({ settings: { ssl: 'on' }, files });
  const [address, name, plain] = await started;
  mariadb = { address, name, plain };
  await runScript(
    postgres.url,
    ['bound', 'clear'].map((role) => `create role ${role} login password '${PASSWORD}'`).join(';'),
  );
}, 90_000);

afterAll(async () => {
  await Promise.all([postgres, ...Object.values(mariadb)].map((server) => server.stop()));
  rmSync(folder, { recursive: true });
});

/** "tls", "plain", or the message of the error. */
async function outcome(...settings: Parameters<typeof connect>) {
  const db = connect(...settings);
  const statement =
    db.dialect === 'postgres'
      ? sql`select version from pg_stat_ssl where pid = pg_backend_pid()`
      : sql`select variable_value from information_schema.session_status where variable_name = 'Ssl_version'`;
  try {
    return (await db.query(statement, { as: 'column' })).rows[0] ? 'tls' : 'plain';
  } catch (error) {
    expect(inspect(error, { depth: null, showHidden: true })).not.toMatch(/p(@|%40)ss/);
    return (error as Error).message;
  } finally {
    await db.close();
  }
}

const instance = (config: Knex.Config) => knex({ ...config, log: { warn() {} } });
const [TLS, PLAIN] = [/^tls$/, /^plain$/];
const withFiles = (query: string) => query.replace('ADDRESS', byAddress.cert).replace('NAME', byName.cert);

describe('PostgreSQL', () => {
  const at = (login: string, query: string) =>
    `postgres://${login.replace('@', `:${encodeURIComponent(PASSWORD)}@`)}:${postgres.port}/postgres?${withFiles(query)}`;

  test.each<[string, RegExp]>([
    ['', PLAIN],
    ['ssl=false', PLAIN],
    ['channel_binding=prefer', PLAIN],
    ['ssl=no-verify', TLS],
    ['sslmode=no-verify&channel_binding=require', TLS],
    ['sslmode=require&uselibpqcompat=true', TLS],
    ['sslaccept=accept_invalid_certs', TLS],
    ['sslmode=verify-full&sslrootcert=ADDRESS', TLS],
    ['sslcert=ADDRESS&sslaccept=strict', TLS],
    ['ssl=true', /self.signed.*ssl=true/],
    ['sslrootcert=system', /self.signed.*sslrootcert/],
    ['sslmode=require&sslrootcert=NAME', /self.signed/],
    ['sslmode=require&sslaccept=accept_invalid_certs', /self.signed.*sslaccept/],
    ...['allow', 'prefer', 'require', 'verify-ca', 'verify-full'].map((mode): [string, RegExp] => [
      `sslmode=${mode}`,
      new RegExp(`self.signed.*sslmode=${mode}.*sslmode=no-verify`),
    ]),
  ])('?%s gives %s', async (query, expected) => {
    expect(await outcome(at('bound@127.0.0.1', query))).toMatch(expected);
  });

  test('verify-ca passes over the host only in the words of libpq', async () => {
    const url = at('bound@localhost', 'sslmode=verify-ca&sslrootcert=ADDRESS');
    expect(await outcome(url)).toMatch(/does not match.*sslmode=verify-ca/);
    expect(await outcome(`${url}&uselibpqcompat=true`)).toBe('tls');
  });

  test.each(['clear', 'postgres'])('channel_binding=require refuses the unbound login of %s', async (role) => {
    const url = at(`${role}@127.0.0.1`, 'sslmode=no-verify');
    const bound = `${url}&channel_binding=require`;
    expect(await outcome(url)).toBe('tls');
    expect(await outcome(bound)).toContain('offers no channel binding');
    expect(await outcome(instance({ client: 'pg', connection: bound }))).toContain('offers no channel binding');
  });

  test('channel_binding=require refuses SCRAM in plain text', async () => {
    const url = at('bound@127.0.0.1', 'channel_binding=require');
    expect(await outcome(url, { ssl: false })).toContain('offers no channel binding');
  });
});

describe('MariaDB', () => {
  test.each<[string, string, RegExp]>([
    ['address', 'ssl-mode=DISABLED', PLAIN],
    ['address', 'ssl-mode=PREFERRED', TLS],
    ['plain', 'ssl-mode=PREFERRED', PLAIN],
    ['address', 'ssl-mode=REQUIRED', TLS],
    ['plain', 'ssl-mode=REQUIRED', /ssl-mode=REQUIRED/],
    ['address', 'ssl-mode=REQUIRED&ssl-ca=NAME', /self.signed/],
    ['address', 'ssl-mode=VERIFY_CA', /self.signed.*ssl-mode=VERIFY_CA/],
    ['name', 'ssl-mode=VERIFY_CA&ssl-ca=NAME', TLS],
    ['address', 'ssl-mode=VERIFY_IDENTITY&ssl-ca=ADDRESS', TLS],
    ['name', 'ssl-mode=VERIFY_IDENTITY&ssl-ca=NAME', /does not match/],
    ['address', 'sslaccept=strict', /self.signed.*sslaccept=strict/],
    ['address', 'sslaccept=strict&sslcert=ADDRESS', TLS],
    ['address', 'sslaccept=accept_invalid_certs', TLS],
    ['address', 'ssl=true', /self.signed/],
    ['address', 'ssl=Amazon RDS', /self.signed/],
    ['address', 'ssl={"rejectUnauthorized":false}', TLS],
    ['address', 'ssl={"rejectUnauthorized":true}&ssl-mode=REQUIRED', /self.signed/],
  ])('the server "%s" with ?%s gives %s', async (server, query, expected) => {
    expect(await outcome(`${mariadb[server].url}?${withFiles(query)}`)).toMatch(expected);
  });

  test('the certificate must be for the host, be that a name or an address', async () => {
    const ssl = { ca: [byAddress, byName].map(({ cert }) => readFileSync(cert, 'utf8')) };
    const named = (url: string) => url.replace('127.0.0.1', 'localhost');
    const settings = ({ port }: MariadbServer) => ({
      client: 'mysql2',
      connection: { host: '127.0.0.1', port, user: 'root', ssl },
    });
    expect(await outcome(mariadb.address.url, { ssl })).toBe('tls');
    expect(await outcome(named(mariadb.name.url), { ssl })).toBe('tls');
    expect(await outcome(settings(mariadb.address))).toBe('tls');
    expect(await outcome(mariadb.name.url, { ssl })).toContain('does not match');
    expect(await outcome(named(mariadb.address.url), { ssl })).toContain('does not match');
    expect(await outcome(instance(settings(mariadb.name)))).toContain('does not match');
  });

  test('the URL of a knex instance is obeyed', async () => {
    const connection = `${mariadb.address.url}?ssl-mode=REQUIRED`;
    expect(await outcome(instance({ client: 'mysql2', connection }))).toBe('tls');
  });
});
