import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';

// Turns a Markdown page into one TypeScript module, each example on the line it has in the page,
// so that compiler errors and failed checks point into the page. docs/README.md gives the notation.

export const ROOT = join(__dirname, '../..');
export const SAMPLE = './test/support/sample';
const DATABASES = ['postgres', 'sqlite', 'mariadb'];

export interface ManualPage {
  path: string;
  markdown: string;
}

export function manualPages(): ManualPage[] {
  const docs = readdirSync(join(ROOT, 'docs'), { recursive: true, encoding: 'utf8' });
  return ['README.md', ...docs.filter((name) => name.endsWith('.md')).map((name) => `docs/${name}`)].map((path) => ({
    path,
    markdown: readFileSync(join(ROOT, path), 'utf8'),
  }));
}

const parse = (code: string) => ts.createSourceFile('page.ts', code, ts.ScriptTarget.Latest, true);
const blank = (text: string) => text.replace(/[^\n]/g, '');

/** One statement per imported name, so that two blocks may import the same one. */
function singleImports(statement: ts.ImportDeclaration) {
  const { importClause: clause, moduleSpecifier } = statement;
  if (!clause?.namedBindings || !ts.isNamedImports(clause.namedBindings) || clause.name) return [statement.getText()];
  const type = clause.isTypeOnly ? 'type ' : '';
  return clause.namedBindings.elements.map(
    (name) => `import { ${type}${name.getText()} } from ${moduleSpecifier.getText()};`,
  );
}

/** The module's `run` takes the default database and the name of its kind. */
export function pageModule({ path, markdown }: ManualPage) {
  const imports = new Set<string>();
  let body = '';
  let end = 0;
  let depth = 0;

  for (const block of markdown.matchAll(/^( *)```(?:ts|typescript)\b(.*)\n([^]*?)^\1```$/gm)) {
    const words = block[2].split(' ').filter(Boolean);
    // A whole program, which test/package runs against the installed package.
    if (words.includes('app')) continue;
    const unknown = words.find((word) => ![...DATABASES, 'no-run'].includes(word));
    if (unknown) throw new Error(`${path}: a block is marked "${unknown}". Use ${DATABASES.join(', ')} or no-run.`);

    let code = block[3];
    for (const statement of [...parse(code).statements].reverse()) {
      const exported = ts.canHaveModifiers(statement)
        ? ts.getModifiers(statement)?.find(({ kind }) => kind === ts.SyntaxKind.ExportKeyword)
        : undefined;
      const removed = ts.isImportDeclaration(statement) ? statement : exported;
      if (ts.isImportDeclaration(statement)) singleImports(statement).forEach((line) => imports.add(line));
      if (removed) code = code.slice(0, removed.getStart()) + blank(removed.getText()) + code.slice(removed.end);
    }

    body += blank(markdown.slice(end, block.index));
    end = block.index + block[0].length;
    // An unmarked block stays open: later ones see its names, and may declare them again.
    body += words.length ? `if (${JSON.stringify(words)}.includes($dialect)) {\n${code}}` : `{\n${code}`;
    if (!words.length) depth++;
  }

  const head = `${[...imports].join(' ')} import * as $sample from '${SAMPLE}';`;
  const open = `export async function run(db: import('scopeline').Database, $dialect: string) {`;
  return `${head} ${open} const { User, Post, Comment, Tag, PostTag } = $sample; ${TYPES} ${body}${'}'.repeat(depth)}}`;
}

const TYPES = ['User', 'Post', 'Comment', 'Tag', 'PostTag'].map((name) => `type ${name} = $sample.${name};`).join(' ');

const CLAIM = /^\s*\/\/ (=>|SQL:|throws) (.*(?:\n *\/\/ {2,}.*)*)/;
const ANY_CLAIM = /\/\/ (=>|SQL:|throws) /g;

/** Rewrites each statement that a claim follows into a call of `$check`. */
export function withChecks(path: string, code: string) {
  const file = parse(code);
  const edits: { start: number; end: number; text: string }[] = [];

  (function visit(node: ts.Node) {
    const claim = ts.isExpressionStatement(node) && CLAIM.exec(code.slice(node.end));
    if (!claim) return void ts.forEachChild(node, visit);
    const place = JSON.stringify(`${path}:${file.getLineAndCharacterOfPosition(node.getStart()).line + 1}`);
    const expression = node.expression.getText();
    const stated = claim[2].replace(/\n *\/\/ +/g, ' ');
    const text = {
      '=>': `$check.result(${place}, ${expression}, ${stated});`,
      'SQL:': `await $check.sql(${place}, ${expression}, ${JSON.stringify(stated)});`,
      throws: `await $check.throws(${place}, async () => ${expression}, ${JSON.stringify(stated)});`,
    }[claim[1]]!;
    edits.push({ start: node.getStart(), end: node.end, text });
  })(file);

  if (edits.length !== (code.match(ANY_CLAIM)?.length ?? 0)) {
    throw new Error(`${path}: a "// =>", "// SQL:" or "// throws" comment does not follow an expression.`);
  }
  return edits.reduceRight((text, edit) => text.slice(0, edit.start) + edit.text + text.slice(edit.end), code);
}
