const fs = require('node:fs');
const path = require('node:path');
const ts = require('typescript');

function resolve(from, specifier) {
  const base = path.resolve(from, '..', specifier);
  return [`${base}.ts`, path.join(base, 'index.ts')].find((file) => fs.existsSync(file));
}

/** The files of the project that a file loads when it runs. Imports of types are gone by then. */
function importsOf(file, text) {
  const found = [];
  (function visit(node) {
    const declared = ts.isImportDeclaration(node) || ts.isExportDeclaration(node);
    const clause = declared && (node.importClause ?? node);
    const names = declared && (clause.namedBindings ?? clause.exportClause)?.elements;
    const typesOnly = declared && (clause.isTypeOnly || names?.every((name) => name.isTypeOnly));
    const required = ts.isCallExpression(node) && node.expression.text === 'require' && node.arguments[0];
    const specifier = declared && !typesOnly ? node.moduleSpecifier : required;
    const target = specifier && specifier.text?.startsWith('.') && resolve(file, specifier.text);
    if (target) found.push({ target, at: specifier.end - 1 });
    ts.forEachChild(node, visit);
  })(ts.createSourceFile(file, text, ts.ScriptTarget.Latest));
  return found;
}

const known = new Map();

function targetsOf(file) {
  const { mtimeMs } = fs.statSync(file);
  if (known.get(file)?.mtimeMs !== mtimeMs)
    known.set(file, { mtimeMs, targets: importsOf(file, fs.readFileSync(file, 'utf8')).map(({ target }) => target) });
  return known.get(file).targets;
}

/** The shortest way of imports from one file to another. */
function wayBetween(start, end) {
  const ways = new Map([[start, [start]]]);
  for (const [file, way] of ways) {
    if (file === end) return way;
    for (const next of targetsOf(file)) if (!ways.has(next)) ways.set(next, [...way, next]);
  }
  return undefined;
}

/** An ESLint rule: no file is loaded again by a file that it loads. */
module.exports = {
  meta: {
    type: 'problem',
    schema: [],
    messages: { circle: 'This import leads back here: {{way}}. Pass a function in, or keep the two in one file.' },
  },
  create: ({ filename, sourceCode, report }) => ({
    Program() {
      for (const { target, at } of importsOf(filename, sourceCode.text)) {
        const way = wayBetween(target, filename)?.map((file) => path.basename(file, '.ts'));
        if (way) report({ loc: sourceCode.getLocFromIndex(at), messageId: 'circle', data: { way: way.join(' → ') } });
      }
    },
  }),
};
