import { Client } from 'pg';
import type { Network } from '../dialect';
import {
  among,
  choice,
  each,
  flag,
  POOL_RULES,
  readParameters,
  refusal,
  refuse,
  type Rules,
  seconds,
  severalHosts,
  splitUrl,
  text,
  tlsFilesTwice,
  tlsOnAndOff,
  whole,
} from '../url-parameters';
import { defined, type Settings, type Wishes } from '../connecting';

export interface PostgresWishes extends Wishes {
  readonly schema?: string;
  /** Paths by TLS option. They are read for each connection, as certificates are renewed. */
  readonly files?: Readonly<Record<string, string>>;
  /** The parameters that ask for TLS. */
  readonly asked?: string;
}

const MODES = 'disable allow prefer require verify-ca verify-full no-verify';
/** pg reads these together with the rest of the address. */
const ADDRESS = /^(host|port|user|password)=/;
const UNPREPARED = { prepare: false };

const RULES: Rules = {
  ...POOL_RULES,
  ...each('user password', () => ({})),
  ...each('host port', (value) => {
    if (/^[^/].*,|,\//.test(value)) throw severalHosts();
    return {};
  }),
  ...each('dbname database', text('dbname')),
  ...each('options application_name fallback_application_name replication', text()),
  ...each('statement_timeout lock_timeout idle_in_transaction_session_timeout query_timeout', (value, name) =>
    whole(name, 0)(value.replace(/ms$/, ''), name),
  ),
  connect_timeout: seconds('connectionTimeoutMillis'),
  keepalives: flag({ keepAlive: true }, { keepAlive: false }),
  keepalives_idle: whole('keepAliveInitialDelayMillis', 0, (number) => number * 1000),
  ...each(
    'client_encoding encoding',
    choice({ utf8: {}, 'utf-8': {}, unicode: {}, auto: {} }, 'Text travels as UTF-8.'),
  ),
  schema: text(),
  ...each('search_path currentSchema schema_search_path', refuse('Use schema, or options=-c search_path=….')),
  pgbouncer: flag(UNPREPARED, {}),
  prepared_statements: flag({}, UNPREPARED),
  statement_cache_size: choice({ 0: UNPREPARED }, 'The number of prepared statements cannot be chosen.'),
  target_session_attrs: among('target_session_attrs', 'any read-write read-only primary standby prefer-standby'),
  channel_binding: among('channel_binding', 'disable prefer require'),
  gssencmode: choice({ disable: {}, prefer: {} }, 'The driver has no GSSAPI.'),
  // Supabase labels its URLs with these. They ask for nothing.
  ...each('supa workaround', () => ({})),

  sslmode: among('sslmode', MODES),
  ssl: (value, name) =>
    among('ssl', `true false ${MODES}`)(value === '1' ? 'true' : value === '0' ? 'false' : value, name),
  sslaccept: among('sslaccept', 'strict accept_invalid_certs'),
  uselibpqcompat: flag({ libpq: true }, {}),
  sslnegotiation: among('sslnegotiation', 'postgres direct'),
  sslsni: choice({ 1: {} }, 'The name of the host is always sent.'),
  ...each('sslrootcert sslcert sslkey sslcrl sslpassword', text()),
  ssl_min_protocol_version: among('minVersion', 'TLSv1.2 TLSv1.3'),
  ssl_max_protocol_version: among('maxVersion', 'TLSv1.2 TLSv1.3'),
};

/** The driver's settings for a URL. The option `ssl` takes the place of what the URL says of verifying. */
export function readUrl(url: string, given: Settings, option: Network['ssl']): Settings {
  const { max, wait, prepare, schema, dbname, ...rest } = readParameters(url, RULES);
  const { ssl, sslmode, sslaccept, libpq, sslrootcert, sslcert, sslkey, sslcrl, ...others } = rest;
  const { sslpassword: passphrase, minVersion, maxVersion, ...settings } = others;
  if (schema && /search_path/i.test(String(settings.options)))
    throw refusal('schema', 'contradicts the search_path in "options". Keep one.');

  if (sslrootcert && sslcert && !sslkey) throw refusal('sslcert', 'needs sslkey.');
  const files = defined({
    // A certificate without a key is, as in Prisma, the authority's.
    ca: sslrootcert === 'system' ? undefined : (sslrootcert ?? (sslkey ? undefined : sslcert)),
    cert: sslkey && sslcert,
    key: sslkey,
    crl: sslcrl,
  });
  const details = defined({ passphrase, minVersion, maxVersion });
  if (option !== undefined && (sslrootcert || Object.keys(files).length > 0)) throw tlsFilesTwice();

  const needs = {
    ...defined({ sslrootcert, sslcert, sslkey }),
    ...(settings.sslnegotiation === 'direct' && { sslnegotiation: true }),
  };
  const binds = settings.channel_binding === 'require';
  const modes = defined({ sslmode, ssl, sslaccept, channel_binding: binds ? 'require' : undefined });
  const asked = [...Object.entries(modes).map((pair) => pair.join('=')), ...Object.keys(needs)].join(', ');
  const [off, on] = [true, false].map((wanted) =>
    [sslmode, ssl].some((mode) => mode && (mode === 'disable' || mode === 'false') === wanted),
  );
  if (option === undefined && off && (on || binds)) throw tlsOnAndOff(asked);

  let tls: unknown;
  if (option !== undefined) tls = option;
  else if (off) tls = false;
  else if (on || Object.keys(needs).length > 0)
    tls = verifying({ sslmode, ssl, sslaccept, libpq, sslrootcert }, Boolean(files.ca));
  // What the settings or the environment have set up is kept by a parameter that only qualifies TLS.
  else if (sslaccept || binds || sslcrl || Object.keys(details).length > 0)
    tls = {
      ...((new Client({ ssl: given.ssl as boolean }).ssl || {
        rejectUnauthorized: sslaccept !== 'accept_invalid_certs',
      }) as object),
      ...(sslaccept === 'strict' && { rejectUnauthorized: true }),
    };
  if (tls && Object.keys(details).length > 0) tls = { ...details, ...(tls as object) };

  const wishes = { max, wait, prepare, schema, files, asked: option === undefined ? asked : undefined };
  return { ...settings, ...defined({ ssl: tls }), connectionString: addressOf(url, dbname), wishes };
}

/** Certificate and host are both checked, unless the URL says otherwise in pg's own words. */
function verifying({ sslmode, ssl, sslaccept, libpq, sslrootcert }: Settings, authority: boolean): Settings {
  const mode = sslmode ?? (sslrootcert ? undefined : ssl);
  if (sslaccept === 'strict' || sslrootcert === 'system') return {};
  if (mode === 'no-verify' || (libpq && (mode === 'prefer' || (mode === 'require' && !authority))))
    return { rejectUnauthorized: false };
  if (!libpq || (mode !== 'require' && mode !== 'verify-ca')) return {};
  if (!authority) throw refusal('sslmode', 'needs sslrootcert for verify-ca. Add it, or use verify-full.');
  return { checkServerIdentity: () => undefined };
}

function addressOf(url: string, dbname: unknown): string {
  const [address, query] = splitUrl(url);
  const kept = query.split('&').filter((pair) => ADDRESS.test(pair));
  const [, server = address, path] = /^([^/]*\/\/[^/]*)\/?(.*)$/s.exec(address) ?? [];
  const name = dbname && encodeURI(dbname as string);
  if (name && path && name !== path) throw refusal('dbname', 'or "database" contradicts the path of the URL.');
  return (name ? `${server}/${name}` : address) + (kept.length > 0 ? `?${kept.join('&')}` : '');
}
