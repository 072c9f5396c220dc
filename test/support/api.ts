import { dirname } from 'node:path';
import ts from 'typescript';

/** The exports of a built package, and every declaration that they reach, without comments and in a steady order. */
export function describeApi(entry: string) {
  const program = ts.createProgram([entry], { module: ts.ModuleKind.Node16, noLib: true, types: [] });
  const checker = program.getTypeChecker();
  const printer = ts.createPrinter({ removeComments: true });
  const reached = new Map<ts.Node, string>();

  function follow(symbol: ts.Symbol | undefined) {
    const target = symbol && symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
    for (const declaration of target?.declarations ?? []) {
      const statement = ts.isVariableDeclaration(declaration) ? declaration.parent.parent : declaration;
      const file = statement.getSourceFile();
      if (statement.parent !== file || !file.fileName.startsWith(dirname(entry)) || reached.has(statement)) continue;
      reached.set(statement, target!.name);
      (function visit(node: ts.Node): void {
        if (ts.isIdentifier(node)) follow(checker.getSymbolAtLocation(node));
        ts.forEachChild(node, visit);
      })(statement);
    }
  }

  const exported = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(entry)!)!);
  exported.forEach(follow);
  const texts = [...reached]
    .sort(([, a], [, b]) => a.localeCompare(b, 'en'))
    .map(([node]) => printer.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile()))
    .map((text) =>
      text
        .replace(/^(export )?(declare )?/, '')
        .replace(/import\("[^"]*"\)\./g, '')
        .replace(/^ *#private;\n/m, ''),
    );
  return `${exported
    .map(({ name }) => `export ${name}`)
    .sort()
    .join('\n')}\n\n${texts.join('\n')}\n`;
}
