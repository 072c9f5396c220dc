import { quoted, unsupported, UsageError } from '../errors';
import type { Expr } from '../query/expr';
import { findName, resolveName } from '../query/resolve/names';
import type { Frame } from './frame';

/** The frame and the expression that `outer(name)` means. */
export function outerOwner(frame: Frame, name: string): [Frame, Expr] {
  const { lacks, title } = frame.draft.dialect;
  let nearest: Frame | undefined;
  let inFrom = false;
  for (let owner = frame.outer; owner; owner = owner.outer) {
    if (owner.hidden?.some((query) => findName(query, name, 'column'))) {
      throw new UsageError(
        `outer(${quoted(name)}) is inside a Select that is joined as a subquery, and cannot see the rows it is ` +
          'joined to. Move the condition to { on }.',
      );
    }
    inFrom ||= owner.hidden !== undefined;
    if (owner.hidden) continue;
    nearest ??= owner;
    const expr = findName(owner.query, name, 'column');
    if (expr && inFrom && lacks.includes('outer in from'))
      throw unsupported('outer() inside a union or a subquery in FROM', title, 'Move the condition to its result.');
    if (expr) return [owner, expr];
  }
  if (nearest) resolveName(nearest.query, name, 'column');
  throw new UsageError(`outer('${name}') is used where no query encloses it. Use col('${name}').`);
}

export function isComputed(expr: Expr): boolean {
  return expr.kind === 'at' ? isComputed(expr.inner) : expr.kind === 'computed';
}
