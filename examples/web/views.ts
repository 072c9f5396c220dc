import type { Page } from 'scopeline';
import { type Html, html } from './html';
import type { Post, User } from './models';
import { recordedSql } from './sql-log';

type Listed = User & { postsCount: number };

const SCOPES = ['active', 'female', 'male', 'authors'];
const COLUMNS = { name: 'Name', city: 'City', age: 'Age', postsCount: 'Posts', createdAt: 'Joined' };

const day = (date: Date) => date.toLocaleDateString('en-GB', { dateStyle: 'medium', timeZone: 'UTC' });
const avatar = ({ id, name }: User) =>
  html`<span class="avatar hue-${id % 6}" aria-hidden="true">${[...name][0]}</span>`;
const badge = ({ status }: User) => html`<span class="badge ${status}">${status}</span>`;

function layout(title: string, body: Html): string {
  return html`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title} · Scopeline</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="/style.css">
<header><a href="/" class="brand">Scopeline</a><a href="/api/users">JSON pages</a><a href="/api/feed">JSON cursors</a></header>
<main>${body}${sqlPanel()}</main>
</html>`.text;
}

function sqlPanel(): Html | false {
  const statements = recordedSql().map(
    ({ sql, values, model, scopes, duration }) => html`
  <h3>${model}${scopes.map((scope) => `.${scope}()`)} <small>${duration.toFixed(1)} ms</small></h3>
  <pre>${sql.replaceAll('"', '')}\n<span class="values">${JSON.stringify(values)}</span></pre>`,
  );
  return statements.length > 0 && html`<section class="sql"><h2>The SQL that ran</h2>${statements}</section>`;
}

export function directoryPage(page: Page<Listed>, url: string): string {
  const query = new URL(url, 'http://localhost').searchParams;
  const chosen = query.getAll('scope').flatMap((names) => names.split(','));
  /** This page's URL with one parameter changed, back on the first page. */
  const changing = (name: string, value: string) =>
    `/?${new URLSearchParams([...[...query].filter(([key]) => key !== name && key !== 'page'), [name, value]].filter(([, text]) => text) as [string, string][])}`;

  const toggles = SCOPES.map((scope) => {
    const on = chosen.includes(scope);
    const next = on ? chosen.filter((other) => other !== scope) : [...chosen, scope];
    return html`<a class="toggle" aria-current="${String(on)}" href="${changing('scope', next.filter(Boolean).join())}">${scope}()</a>`;
  });
  const headings = Object.entries(COLUMNS).map(([name, label]) => {
    const order = query.get('sort') === name ? 'ascending' : query.get('sort') === `-${name}` ? 'descending' : 'none';
    return html`<th aria-sort="${order}"><a href="${changing('sort', order === 'ascending' ? `-${name}` : name)}">${label}</a></th>`;
  });
  const kept = [...query].filter(([name]) => !['search', 'aged', 'page'].includes(name));
  const rows = page.items.map(
    (user) => html`
    <tr>
      <td><a class="person" href="/users/${user.id}">${avatar(user)}<span class="name">${user.name}</span></a></td>
      <td>${user.city}</td><td>${user.age ?? '–'}</td><td>${user.postsCount}</td><td>${day(user.createdAt)}</td><td>${badge(user)}</td>
    </tr>`,
  );

  return layout(
    'Users',
    html`
<section class="card">
  <form>
    ${kept.map(([name, value]) => html`<input type="hidden" name="${name}" value="${value}">`)}
    <input type="search" name="search" value="${query.get('search')}" placeholder="Name or city" aria-label="Name or city">
    <input type="number" name="aged" value="${query.get('aged')}" min="0" placeholder="Min. age" aria-label="Minimum age">
    <button>Search</button>
    <span class="toggles">${toggles}</span>
  </form>
  <div class="scroll"><table><thead><tr>${headings}<th>Status</th></tr></thead><tbody>${rows}</tbody></table></div>
  ${rows.length === 0 && html`<p class="empty">No one is here. <a href="/">Show everyone</a></p>`}
  ${pageBar(page, url)}
</section>`,
  );
}

function pageBar(page: Page<Listed>, url: string): Html {
  const { previous, next, pages } = page.links(url);
  return html`<footer>
    <span class="count">${page.from && `${page.from}–${page.to} of `}${page.total} users</span>
    <nav aria-label="Pages">
      ${previous && html`<a rel="prev" href="${previous}">Previous</a>`}
      ${pages.map((each) => html`<a href="${each.url}" aria-current="${each.current ? 'page' : 'false'}">${each.page}</a>`)}
      ${next && html`<a rel="next" href="${next}">Next</a>`}
    </nav>
  </footer>`;
}

export function userPage(user: User & { posts: Post[] }): string {
  return layout(
    user.name,
    html`
<section class="card padded">
  <h1 class="person">${avatar(user)}<span class="name">${user.name}</span>${badge(user)}</h1>
  <p>${user.email} · ${user.city} · joined ${day(user.createdAt)}</p>
  <h2>Published posts</h2>
  ${user.posts.length === 0 ? html`<p>None yet.</p>` : html`<ul>${user.posts.map(({ title, views }) => html`<li>${title} <small>${views} views</small></li>`)}</ul>`}
  <a href="/">All users</a>
</section>`,
  );
}

export function errorPage(status: number, message: string): string {
  return layout(
    String(status),
    html`<section class="card padded"><h1>${status}</h1><p>${message}</p><a href="/">All users</a></section>`,
  );
}
