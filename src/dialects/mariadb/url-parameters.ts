import { readFileSync } from 'node:fs';
import { unescape } from 'node:querystring';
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
  type Rule,
  type Rules,
  seconds,
  splitUrl,
  text,
  tlsFilesTwice,
  tlsOnAndOff,
  whole,
} from '../url-parameters';
import { loadDriver } from './knex-client';
import { defined, type Settings, type Wishes } from '../connecting';

export interface MariadbWishes extends Wishes {
  /** Whether a server without TLS will do. */
  readonly preferred?: boolean;
  /** What asks for TLS. */
  readonly asked?: string;
}

/** As mysql2 reads its own options. */
const json: Rule = (value, name) => {
  try {
    return { [name]: JSON.parse(value) };
  } catch {
    return { [name]: value };
  }
};

function file(key: string): Rule {
  return (path, name) => {
    try {
      return { [key]: readFileSync(path) };
    } catch (error) {
      throw refusal(name, `names a file that cannot be read (${(error as { code?: string }).code}).`);
    }
  };
}

const MODES = {
  DISABLED: 'disable false',
  PREFERRED: 'prefer',
  REQUIRED: 'require no-verify',
  VERIFY_CA: 'verify-ca',
  VERIFY_IDENTITY: 'verify-full',
};

const mode: Rule = (value, name) => {
  const [known = value] = Object.entries(MODES).find(([, others]) => others.split(' ').includes(value)) ?? [];
  const modes = Object.keys(MODES).map((each) => [each, { mode: each, modeName: name }]);
  return choice(Object.fromEntries(modes))(known, name);
};

/** The words of other clients for TLS. */
export const TLS_RULES: Rules = {
  ...each('ssl-mode ssl_mode sslmode sslMode', mode),
  sslaccept: among('sslaccept', 'strict accept_invalid_certs'),
  ...each('ssl-ca ssl_ca sslca sslrootcert', (path, name) =>
    path === 'system' ? { system: true } : file('ca')(path, name),
  ),
  ...each('ssl-cert ssl_cert sslcert', file('cert')),
  ...each('ssl-key ssl_key sslkey', file('key')),
  sslidentity: file('pfx'),
  sslpassword: text('passphrase'),
};

const RULES: Rules = {
  ...POOL_RULES,
  ...TLS_RULES,
  ...each(
    'allowPublicKeyRetrieval bigNumberStrings charsetNumber compress connectAttributes connectTimeout dateStrings debug ' +
      'decimalNumbers disableEval enableCleartextPlugin enableKeepAlive flags gracefulEnd insecureAuth jsonStrings ' +
      'keepAliveInitialDelay localAddress maxAllowedPacket maxPreparedStatements multipleStatements namedPlaceholders ' +
      'nestTables noBackslashEscapes password1 password2 password3 passwordSha1 pipelining rowsAsArray serverPublicKey ' +
      'ssl stringifyObjects supportBigNumbers timezone trace typeCast',
    json,
  ),
  ...each('host user password database charset', text()),
  port: whole('port', 1),
  ...each('socket socketPath', (path) => ({ socketPath: path.replace(/^\((.*)\)$/, '$1') })),
  encoding: text('charset'),
  connect_timeout: seconds('connectTimeout'),
  connectionLimit: whole('max', 1),
  waitForConnections: choice({ true: {} }, 'A statement waits for a connection, up to pool.wait.'),
  queueLimit: choice({ 0: {} }, 'Any number of statements may wait, each up to pool.wait.'),
  statement_cache_size: choice({ 0: {} }, 'No statement is kept prepared on MariaDB.'),
  prepared_statements: choice({ false: {} }, 'No statement is kept prepared on MariaDB.'),
  useSSL: flag({ ssl: true }, { ssl: false }),
  schema: refuse('On MariaDB a schema is a database: name it in the path.'),
};

/** Replaces the parameters of `uri` by the settings that they stand for. As in mysql2, other settings come first. */
export function readUrl(given: Settings): Settings {
  if (typeof given.uri !== 'string') return given;
  const [uri] = splitUrl(given.uri);
  const { max, wait, ...read } = readParameters(given.uri, RULES);
  if (URL.canParse(uri)) {
    const { hostname: host, port, username: user, password, pathname } = new URL(uri);
    for (const [name, value] of Object.entries({ host, port, user, password, database: pathname.slice(1) })) {
      if (value && name in read && String(read[name]) !== unescape(value))
        throw refusal(name, 'contradicts the rest of the URL.');
    }
  }
  const own = Object.entries(given).filter(([name, value]) => value || !(name in read));
  return { ...read, ...Object.fromEntries(own), uri, wishes: { max, wait } };
}

/** What is checked of a certificate. */
const [NOTHING, AUTHORITY, HOST] = [0, 1, 2];

/** Turns all that settings say of TLS into the driver's `ssl`. Of two words on verifying, the stricter counts. */
export function settleTls(given: Settings, option: Network['ssl']): Settings {
  const { mode, modeName, sslaccept, system, ca, cert, key, pfx, passphrase, ssl: own, ...settings } = given;
  // A certificate without a key is, as in Prisma, the authority's.
  const files = defined({ ca: ca ?? (key ? undefined : cert), cert: key && cert, key, pfx, passphrase });
  const hasFiles = Object.keys(files).length > 0;
  if (option && hasFiles) throw tlsFilesTwice();
  const words = [mode && `${modeName}=${mode}`, sslaccept && `sslaccept=${sslaccept}`, own !== undefined && 'ssl'];
  const asked = option ? 'the option ssl' : words.filter(Boolean).join(', ') || 'the TLS files of the URL';
  const ssl = option || (option === false && !given.uri ? false : own);
  const wanted = sslaccept || system || hasFiles || (mode && mode !== 'DISABLED');
  if (!option && (mode === 'DISABLED' ? ssl || wanted : wanted && (ssl === false || ssl === 0)))
    throw tlsOnAndOff(asked);
  if (!ssl && !wanted) return settings;

  const base = (typeof ssl === 'string' ? profile(ssl) : typeof ssl === 'object' ? ssl : {}) as Settings;
  // Unless told to, the driver does not check that a certificate is for the host.
  const levels = [
    ssl ? (base.rejectUnauthorized === false ? NOTHING : base.verifyIdentity === false ? AUTHORITY : HOST) : -1,
  ];
  if (!option) {
    if (mode) levels.push(mode === 'VERIFY_IDENTITY' ? HOST : mode === 'VERIFY_CA' || files.ca ? AUTHORITY : NOTHING);
    if (sslaccept) levels.push(sslaccept === 'strict' ? HOST : NOTHING);
    if (system || !(ssl || mode || sslaccept)) levels.push(HOST);
  }
  const level = Math.max(...levels);
  const preferred = mode === 'PREFERRED' && !ssl && !sslaccept && level === NOTHING;
  return {
    ...settings,
    ssl: { ...base, ...files, rejectUnauthorized: level >= AUTHORITY, verifyIdentity: level === HOST },
    wishes: { ...(settings.wishes as Wishes), asked, preferred },
  };
}

function profile(name: string): object {
  const { ConnectionConfig } = loadDriver() as unknown as { ConnectionConfig: { getSSLProfile(name: string): object } };
  try {
    return ConnectionConfig.getSSLProfile(name);
  } catch {
    throw refusal('ssl', 'takes true, false, TLS options as JSON, or a profile of mysql2. See also ssl-mode.');
  }
}
