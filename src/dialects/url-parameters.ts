import { quoted, suggest, UsageError } from '../errors';
import type { Settings } from './connecting';

/** Gives the settings that a parameter stands for, or throws. */
export type Rule = (value: string, name: string) => Settings;
export type Rules = Readonly<Record<string, Rule>>;

/** It never repeats the value, which may be a secret. */
export function refusal(name: string, reason: string): UsageError {
  return new UsageError(`The URL parameter ${quoted(name)} ${reason}`);
}

export function text(key?: string): Rule {
  return (value, name) => ({ [key ?? name]: value });
}

export function whole(key: string, least: number, convert = (number: number): number => number): Rule {
  return (value, name) => {
    if (!/^\d{1,9}$/.test(value) || Number(value) < least)
      throw refusal(name, `takes a whole number from ${least} up.`);
    return { [key]: convert(Number(value)) };
  };
}

const LONGEST_TIMER = 2 ** 31 - 1;

/** Gives milliseconds. Zero stands for no limit. */
export function seconds(key: string): Rule {
  return whole(key, 0, (number) => Math.min(number * 1000 || Infinity, LONGEST_TIMER));
}

export function choice(choices: Readonly<Record<string, Settings>>, reason = ''): Rule {
  return (value, name) => {
    const found = Object.keys(choices).find((known) => known.toLowerCase() === value.toLowerCase());
    if (found === undefined) throw refusal(name, `takes ${Object.keys(choices).join(', ')}. ${reason}`.trim());
    return choices[found];
  };
}

/** Takes one of these words as the value of a setting. */
export function among(key: string, words: string): Rule {
  return choice(Object.fromEntries(words.split(' ').map((word) => [word, { [key]: word }])));
}

export function flag(on: Settings, off: Settings): Rule {
  return choice({ true: on, false: off, 1: on, 0: off });
}

export function refuse(reason: string): Rule {
  return (_, name) => {
    throw refusal(name, `is not supported. ${reason}`);
  };
}

export function each(names: string, rule: Rule): Rules {
  return Object.fromEntries(names.split(' ').map((name) => [name, rule]));
}

/** Prisma's and Rails' words for the pool. */
export const POOL_RULES: Rules = {
  ...each('connection_limit pool', whole('max', 1)),
  ...each('pool_timeout checkout_timeout', seconds('wait')),
  reconnect: choice({ true: {} }, 'The pool always replaces a broken connection.'),
  socket_timeout: refuse('Use the option timeout of connect().'),
};

export function splitUrl(url: string): [address: string, query: string] {
  const [, address, query = ''] = /^([^?#]*)(?:\?([^#]*))?/.exec(url) as string[];
  // Without a query, a "#" is left for the driver to judge: it may be in a password.
  return query ? [address, query] : [url, ''];
}

/** The settings that the parameters of a URL stand for. An empty one says nothing, and the last of two counts. */
export function readParameters(url: string, rules: Rules): Settings {
  const [address, query] = splitUrl(url);
  if (/^[^/]*\/\/([^/]*@)?[^/@]*,[^/@]*(\/[^@]*)?$/.test(address) && (address.includes('@') || !query.includes('@')))
    throw severalHosts();
  const settings: Settings = {};
  for (const [name, value] of new URLSearchParams(query)) {
    if (Object.hasOwn(rules, name)) {
      if (value) Object.assign(settings, rules[name](value, name));
      continue;
    }
    // What looks like a name may be the rest of a password that holds a "?" or an "&".
    if (!/^[\w.-]+$/.test(name) || (!address.includes('@') && url.includes('@')) || (!value && /password=/.test(query)))
      throw new UsageError('The URL has an unknown parameter. Percent-encode its user name and password.');
    const guess = suggest(name, Object.keys(rules));
    throw refusal(name, `is unknown. ${guess.startsWith('Did') ? guess : 'Remove it.'}`);
  }
  return settings;
}

export function tlsFilesTwice(): UsageError {
  return new UsageError('Give TLS files in the URL or in the option ssl, not in both.');
}

export function tlsOnAndOff(asked: string): UsageError {
  return new UsageError(`The URL both asks for TLS and turns it off: ${asked}.`);
}

export function severalHosts(): UsageError {
  return new UsageError('A URL with several hosts is not supported. Name one host, and others in the option replicas.');
}
