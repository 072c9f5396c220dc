/** Sets or, for null, removes parameters. The result is safe in a header and between the quotes of an attribute. */
export function withParameters(url: string | URL, changes: Readonly<Record<string, string | null>>): string {
  const [, path, search = '', hash = ''] = /^([^?#]*)(?:\?([^#]*))?(#.*)?$/s.exec(String(url)) as RegExpExecArray;
  const parameters = new URLSearchParams(search);
  for (const [name, value] of Object.entries(changes)) {
    if (value === null) parameters.delete(name);
    else parameters.set(name === 'page' && /(^|&)page(\[|%5B)/i.test(search) ? 'page[number]' : name, value);
  }
  const escape = (text: string): string =>
    text.replace(/[^\w\-.~:/@!$&()*+,;=%#?[\]]/gu, (character) =>
      Buffer.from(character).toString('hex').toUpperCase().replace(/../g, '%$&'),
    );
  // A request for //host/path must not give links that lead to that host.
  return escape(path).replace(/^\/\/+/, '/') + (parameters.size > 0 ? `?${parameters}` : '') + escape(hash);
}

/** The value of a `Link` header. */
export function linkHeader(links: {
  first: string;
  previous: string | null;
  next: string | null;
  last?: string | null;
}): string {
  return Object.entries({ first: links.first, prev: links.previous, next: links.next, last: links.last })
    .flatMap(([relation, url]) => (typeof url === 'string' ? `<${url}>; rel="${relation}"` : []))
    .join(', ');
}
