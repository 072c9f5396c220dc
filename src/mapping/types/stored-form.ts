import { DefinitionError, quoted } from '../../errors';
import type { TypeName } from '../../sql/types';

const COUNTS = ['seconds', 'fractional seconds', 'milliseconds', 'microseconds', 'julian days'] as const;
export type Count = (typeof COUNTS)[number];

/** How the values of a column are held. Text is given by its pattern, such as `'YYYY-MM-DDTHH:MM:SS.SSSZ'`. */
export type StoredForm =
  | Count
  | `YYYY-MM-DD${string}`
  | 't/f'
  | 'true/false'
  | 'upper case'
  | 'jsonb'
  | 'mixed'
  | 'unsigned'
  | 'single precision';

/** The separator, a fraction that is fixed, left out when zero or trimmed, and the zone. */
export const TEXT_FORM =
  /^YYYY-MM-DD([ T])HH:MM:SS(?:\.(S{1,9})|\[\.(S{1,9})\]|(\.F))?( ?(?:Z|UTC|[+-][01]\d(?::?[0-5]\d)?))?$/;

const FORMS: Partial<Record<TypeName, readonly string[]>> = {
  timestamp: [...COUNTS, 'mixed'],
  date: [...COUNTS, 'mixed'],
  boolean: ['t/f', 'true/false', 'mixed'],
  uuid: ['upper case', 'mixed'],
  json: ['jsonb'],
};

const NUMBER_FORMS: typeof FORMS = { bigint: ['unsigned'], float: ['single precision'] };

export function hasForms(base: string | undefined): base is TypeName {
  return base !== undefined && base in FORMS;
}

export function isTemporal(base: TypeName): boolean {
  return base === 'timestamp' || base === 'date';
}

export function checkForm(where: string, base: TypeName, array: boolean | undefined, form: string): void {
  const known = array ? undefined : (FORMS[base] ?? NUMBER_FORMS[base]);
  if (!known) throw new DefinitionError(`${where} is ${array ? 'an array' : base}, with one form. Remove { stored }.`);
  if (known.includes(form) || (isTemporal(base) && TEXT_FORM.test(form))) return;
  const pattern = isTemporal(base) ? ', or a pattern such as "YYYY-MM-DDTHH:MM:SS.SSSZ"' : '';
  throw new DefinitionError(
    `${where} cannot be stored as ${quoted(form)}. Use ${known.map((name) => quoted(name)).join(', ')}${pattern}.`,
  );
}
