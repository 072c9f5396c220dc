import type { ColumnRef, TableInfo } from '../../mapping/table';
import { expanded } from '../computed';
import type { Expr } from '../expr';
import type { Query } from '../query';
import { sqlPartsOf } from '../walk';

/** Whether a condition on a table's row may depend on this column of it. In doubt, it does. */
export function dependsOn(table: TableInfo, condition: Expr, column: ColumnRef): boolean {
  // `own` says that a column here is of this table, as it is again where a path leads back to it.
  const inside = (part: object, own: boolean): boolean => {
    const node = part as Expr | Query;
    const fields = (within: boolean): boolean => sqlPartsOf(node).some((inner) => inside(inner, within));
    switch (node.kind) {
      case 'computed':
      case 'wrapped':
        return inside(expanded(node), own);
      case 'column':
        return own && node.column.name === column.name;
      case 'outer':
        // What a path or a computed column of that name reads is not followed.
        return (
          node.name === column.property ||
          table.relations.has(node.name.split('.')[0]) ||
          table.computed.some(({ property }) => property === node.name)
        );
      case 'id':
        return spells(node.parts.join('.'), table, column);
      case 'text':
        return spells(node.strings.join(' '), table, column) || fields(own);
      case 'at':
        return fields(node.step.query?.table.name === table.name);
      case 'query':
        return fields(node.table.name === table.name);
      default:
        return fields(own);
    }
  };
  return inside(condition, true);
}

/** SQL text reaches a column by its name, or by the table's name for the whole row. */
function spells(sql: string, table: TableInfo, column: ColumnRef): boolean {
  const word = (name: string): string => `(?<!\\w)${name.replace(/\W/g, '.{1,2}')}(?!\\w)`;
  return new RegExp(`${word(column.name)}|${word(table.name)}(?!["\`]?\\.["\`]?\\w)`, 'is').test(sql);
}
