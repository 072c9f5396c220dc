import { type ColumnFacts, type FactFinder, typeOfDefault, uniqueKeys, type WriteEvent } from '../facts';
import { literal } from './literals';

export const facts: FactFinder = {
  async read(ask, name, schema) {
    const from = async (view: string, columns: string, prefix = 'table', named = 'table_name'): Promise<string[][]> => {
      const rows = await ask(
        `select ${columns} from information_schema.${view} where ${prefix}_schema = ` +
          `${schema ? literal(schema) : 'database()'} and ${named} = ${literal(name)}`,
      );
      return rows.map((row) => row.map(String));
    };
    const [table] = await from('tables', 'table_type, coalesce(auto_increment, 0)');
    const rows = await from('columns', 'column_name, column_default, extra');
    if (!table || rows.length === 0) return undefined;
    const counted = Number(table[1]) < 2 ** 52 ? 'integer' : 'bigint';
    const columns = rows.map(([column, fallback, extra]): [string, ColumnFacts] => [
      column.toLowerCase(),
      { fills: /auto_increment/i.test(extra) ? counted : typeOfDefault(fallback), generated: /generated/i.test(extra) },
    ]);
    const indexes = await from('statistics', 'non_unique, index_name, column_name');
    const triggers = await from('triggers', 'event_manipulation', 'event_object', 'event_object_table');
    return {
      view: table[0] === 'VIEW',
      columns: new Map(columns),
      keys: uniqueKeys(indexes.filter(([repeats]) => repeats === '0').map((row) => row.slice(1))),
      // A trigger cannot write to its own table, so RETURNING gives the row as it stays.
      triggers: triggers.map(([event]) => ({ event: event.toLowerCase() as WriteEvent, late: false })),
    };
  },
};
