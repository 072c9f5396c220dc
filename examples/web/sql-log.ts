import { AsyncLocalStorage } from 'node:async_hooks';
import type { RequestHandler } from 'express';
import type { QueryEvent } from 'scopeline';

// Keeps the statements of each request, for its page to show.

const log = new AsyncLocalStorage<QueryEvent[]>();

export const recordSql: RequestHandler = (_req, _res, next) => log.run([], next);
export const onQuery = (event: QueryEvent) => log.getStore()?.push(event);
export const recordedSql = () => log.getStore() ?? [];
