import { ScopelineError } from '../../errors';
import type { Server } from '../connections/server';
import { errorType, type QueryEvent } from './query-event';

type Attributes = Record<string, string | number | string[] | undefined>;

/** The part of an OpenTelemetry tracer that is used. */
export interface Tracer {
  startSpan(
    name: string,
    options: { kind: number; attributes: Attributes },
  ): {
    setAttributes(attributes: Attributes): unknown;
    setStatus(status: { code: number; message?: string }): unknown;
    end(): void;
  };
}

const [CLIENT_KIND, ERROR_STATUS] = [2, 2];

/** Starts a span under OpenTelemetry's conventions for database clients, and gives the function that ends it. */
export function startSpan(
  tracer: Tracer,
  server: Server,
  table: string | undefined,
  { sql, values, scopes }: Pick<QueryEvent, 'sql' | 'values' | 'scopes'>,
): (event: QueryEvent) => void {
  // WITH may lead to a read or a write.
  const operation = /^\s*(?!with\b)([a-z]+)/i.exec(sql)?.[1].toUpperCase();
  const attributes: Attributes = {
    'db.system.name': server.system,
    'db.namespace': server.database,
    'db.collection.name': table,
    'db.operation.name': operation,
    'db.query.text': sql,
    'server.address': server.host,
    'server.port': server.port,
    'scopeline.scopes': scopes.length > 0 ? [...scopes] : undefined,
  };
  values?.forEach(
    (value, index) =>
      (attributes[`db.query.parameter.${index}`] = Buffer.isBuffer(value) ? value.toString('hex') : String(value)),
  );
  const span = tracer.startSpan([operation, table].filter(Boolean).join(' ') || server.system, {
    kind: CLIENT_KIND,
    attributes,
  });

  return ({ rows, error }) => {
    if (error) {
      const { errno, code } = (error instanceof ScopelineError ? (error.cause ?? {}) : error) as {
        errno?: number;
        code?: unknown;
      };
      const status = errno && errno > 0 ? String(errno) : typeof code === 'string' ? code : undefined;
      span.setAttributes({ 'error.type': errorType(error), 'db.response.status_code': status });
      // Only our own messages are known to hold no value.
      span.setStatus({ code: ERROR_STATUS, message: error instanceof ScopelineError ? error.message : undefined });
    } else if (operation === 'SELECT' || operation === 'FETCH')
      span.setAttributes({ 'db.response.returned_rows': rows });
    span.end();
  };
}
