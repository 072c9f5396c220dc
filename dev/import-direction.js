const path = require('node:path');

const SOURCE = path.resolve(__dirname, '../src');

/** The entry of src/ that holds a file, without its extension; undefined for a file outside src/. */
function layerOf(file) {
  const [first] = path.relative(SOURCE, file).split(path.sep);
  return first === '..' ? undefined : first.replace(/\.[jt]s$/, '') || 'index';
}

/** An ESLint rule: each layer of src/ imports only from itself and from the layers listed before it. */
module.exports = {
  meta: {
    type: 'problem',
    schema: [{ type: 'array', items: { type: 'string' } }],
    messages: {
      backwards: '"{{from}}" may not import "{{to}}". The order of layers is: {{order}}.',
      unlisted: '"{{from}}" is not a layer. Give it a place in the list in eslint.config.js.',
    },
  },
  create(context) {
    const [layers] = context.options;
    const from = layerOf(context.filename);
    if (!layers.includes(from)) {
      return { Program: (node) => context.report({ node, messageId: 'unlisted', data: { from } }) };
    }

    function check(node) {
      const specifier = node?.value;
      if (typeof specifier !== 'string' || !(specifier.startsWith('.') || specifier === 'scopeline')) return;
      const to = specifier === 'scopeline' ? 'index' : layerOf(path.resolve(context.filename, '..', specifier));
      if (!layers.slice(0, layers.indexOf(from) + 1).includes(to)) {
        context.report({ node, messageId: 'backwards', data: { from, to: specifier, order: layers.join(', ') } });
      }
    }

    return {
      'ImportDeclaration, ImportExpression, ExportAllDeclaration, ExportNamedDeclaration, TSImportType': (node) =>
        check(node.source),
      'CallExpression[callee.name="require"]': (node) => check(node.arguments[0]),
      TSExternalModuleReference: (node) => check(node.expression),
    };
  },
};
