import { join } from 'node:path';
import express, { type ErrorRequestHandler, type Request } from 'express';
import { NotFoundError, ScopelineError } from 'scopeline';
import { User } from './models';
import { recordSql } from './sql-log';
import { directoryPage, errorPage, userPage } from './views';

/** The users that a URL asks for. */
export function users({ query }: Request) {
  return User.withCount('posts', (posts) => posts.published())
    .fromQuery(query, {
      scopes: ['active', 'male', 'female', 'authors', { aged: 'integer', search: 'text' }],
      filters: ['name', 'city', 'age', 'createdAt'],
      sorts: ['name', 'city', 'age', 'createdAt', 'postsCount'],
      includes: [{ posts: (posts) => posts.published() }],
    })
    .matching(query.where, { allow: ['name', 'city', 'age', 'createdAt', 'postsCount', 'active', 'authors'] });
}

export const user = ({ params }: Request) =>
  User.with('posts', (posts) => posts.published().orderBy('views', 'desc')).findOrFail(params.id);

export const app = express();

app.use(express.static(join(__dirname, 'public')), recordSql);

app.get('/', async (req, res) => {
  const page = await users(req).paginate({ page: req.query.page });
  res.send(directoryPage(page, req.originalUrl));
});

app.get('/users/:id', async (req, res) => {
  res.send(userPage(await user(req)));
});

app.get('/api/users', async (req, res) => {
  const page = await users(req).paginate({ page: req.query.page, perPage: req.query.perPage });
  res.set('Link', page.linkHeader(req.originalUrl)).json(page);
});

app.get('/api/feed', async (req, res) => {
  const { after, before, perPage } = req.query;
  const page = await users(req).cursorPaginate({ after, before, perPage });
  res.set('Link', page.linkHeader(req.originalUrl)).json(page);
});

app.get('/api/users/:id', async (req, res) => {
  res.json(await user(req));
});

app.use(() => {
  throw new NotFoundError('There is no such page.');
});

// An error with a status below 500 is the sender's, and its message is safe to show.
app.use(((error, req, res, _next) => {
  const status: number = error.status ?? 500;
  if (status >= 500) console.error(error);
  const message = status < 500 ? error.message : 'Something went wrong.';
  if (!req.path.startsWith('/api/')) res.status(status).send(errorPage(status, message));
  else res.status(status).json({ code: error instanceof ScopelineError ? error.code : undefined, message });
}) satisfies ErrorRequestHandler);
