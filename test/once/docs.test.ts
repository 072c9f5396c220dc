import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import ts from 'typescript';
import { manualPages, pageModule, ROOT } from '../support/manual';

test('the examples of the manual compile', () => {
  const wrong = { path: 'wrong.md', markdown: '# Wrong\n```ts\nUser.where({ nmae: 1 });\n```' };
  const pages = new Map([...manualPages(), wrong].map((page, i) => [join(ROOT, `manual-page-${i}.ts`), page]));

  const { config } = ts.readConfigFile(join(ROOT, 'tsconfig.json'), ts.sys.readFile);
  const { options } = ts.parseJsonConfigFileContent(config, ts.sys, ROOT);
  const host = ts.createCompilerHost(options);
  host.readFile = (name) => (pages.has(name) ? pageModule(pages.get(name)!) : ts.sys.readFile(name));
  const program = ts.createProgram([...pages.keys()], options, host);

  const errors = [...pages].flatMap(([name, page]) => {
    const file = program.getSourceFile(name)!;
    return [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)].map((error) => {
      const { line } = file.getLineAndCharacterOfPosition(error.start ?? 0);
      return `${page.path}:${line + 1} ${ts.flattenDiagnosticMessageText(error.messageText, '\n')}`;
    });
  });
  expect(errors).toEqual([expect.stringMatching(/^wrong\.md:3 /)]);
});

test('links in the manual lead to files that exist', () => {
  const broken = manualPages().flatMap(({ path, markdown }) =>
    [...markdown.replace(/```[^]*?```/g, '').matchAll(/\]\((?!https?:)([^)#]+)[^)]*\)/g)]
      .filter(([, target]) => !existsSync(join(ROOT, dirname(path), target)))
      .map(([, target]) => `${path}: ${target}`),
  );
  expect(broken).toEqual([]);
});
