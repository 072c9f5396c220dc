import { inspect } from 'node:util';
import type { Statement } from '../../dialects/dialect';
import { quoted, UsageError } from '../../errors';
import { isByHand } from '../../query/by-hand';
import type { Query } from '../../query/query';
import type { Server } from '../connections/server';
import { errorType, type QueryEvent } from './query-event';
import type { startSpan, Tracer } from './spans';

export type EventName = 'query' | 'slow';
export type QueryListener = (event: QueryEvent) => unknown;

export interface ObserveOptions {
  /** Milliseconds from which a statement is also a `'slow'` event. The default is 1,000. */
  readonly slowQuery?: number;
  /** Puts the values of statements into events, logs and spans. */
  readonly logValues?: boolean;
  /** An OpenTelemetry tracer, which then gets a span for each statement. */
  readonly tracer?: Tracer;
}

const log: ((format: string, ...values: unknown[]) => void) & { enabled: boolean } = require('debug')('scopeline');

/** Tells listeners, the debug log and the tracer of each statement. */
export class Observer {
  readonly #listeners = { query: new Set<QueryListener>(), slow: new Set<QueryListener>() };
  #startSpan: typeof startSpan | undefined;

  constructor(private readonly options: ObserveOptions) {}

  get active(): boolean {
    return (
      this.#listeners.query.size + this.#listeners.slow.size > 0 || this.options.tracer !== undefined || log.enabled
    );
  }

  listeners(name: EventName, listener: QueryListener): Set<QueryListener> {
    if (!Object.hasOwn(this.#listeners, name))
      throw new UsageError(`There is no event ${quoted(name)}. Use "query" or "slow".`);
    if (typeof listener !== 'function') throw new UsageError('A listener must be a function.');
    return this.#listeners[name];
  }

  async observe<T>(
    { sql, bindings }: Pick<Statement, 'sql' | 'bindings'>,
    query: Query | undefined,
    server: Server,
    send: () => Promise<T>,
    count: (result: T) => number,
  ): Promise<T> {
    const { tracer, logValues } = this.options;
    const table = query && !isByHand(query) ? query.table : undefined;
    const known = {
      sql,
      ...(logValues && { values: [...bindings] }),
      ...(table && { model: table.label }),
      scopes: [...(query?.scopes ?? [])],
      replica: server.replica,
    };
    if (tracer) this.#startSpan ??= (require('./spans') as typeof import('./spans')).startSpan;
    const endSpan = tracer && guarded(() => this.#startSpan?.(tracer, server, table?.name, known));
    const start = performance.now();
    const report = (outcome: Pick<QueryEvent, 'rows' | 'error'>): void => {
      const event = { ...known, duration: performance.now() - start, ...outcome };
      guarded(() => endSpan?.(event));
      this.#emit(event);
    };
    try {
      const result = await send();
      report({ rows: count(result) });
      return result;
    } catch (error) {
      report({ rows: 0, error: error as Error });
      throw error;
    }
  }

  #emit(event: QueryEvent): void {
    const slow = event.duration >= (this.options.slowQuery ?? 1000);
    if (log.enabled) log('%s', logLine(event, slow));
    for (const listener of [...this.#listeners.query, ...(slow ? this.#listeners.slow : [])]) {
      guarded(() => void Promise.resolve(listener(event)).catch(warn));
    }
  }
}

/** A fault in an observer must not make a write that was stored look failed. */
function guarded<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    return void warn(error);
  }
}

function warn(error: unknown): void {
  process.emitWarning(`A query listener or tracer threw: ${inspect(error)}`, 'ScopelineWarning');
}

function logLine({ sql, values, duration, rows, model, scopes, replica, error }: QueryEvent, slow: boolean): string {
  const facts = [
    [model, ...scopes].filter(Boolean).join('.'),
    `${duration.toFixed(1)} ms${slow ? ' (slow)' : ''}`,
    error ? `failed: ${errorType(error)}` : `${rows} row${rows === 1 ? '' : 's'}`,
    replica && 'replica',
  ];
  const shown = values?.length ? ` ${inspect(values, { breakLength: Infinity, compact: true })}` : '';
  return `${facts.filter(Boolean).join(', ')} | ${sql.replace(/\s*\n\s*/g, ' ')}${shown}`;
}
