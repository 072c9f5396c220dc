// Runs its arguments on Node 24, which it fetches into a scratch folder.
const { execFileSync, spawnSync } = require('node:child_process');
const { existsSync, mkdirSync, writeFileSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');

const cwd = join(tmpdir(), 'scopeline-node-24');
const node = join(cwd, 'node_modules/node/bin/node');
if (!existsSync(node)) {
  mkdirSync(cwd, { recursive: true });
  const manifest = { dependencies: { node: '24' }, allowScripts: { node: true } };
  writeFileSync(join(cwd, 'package.json'), JSON.stringify(manifest));
  execFileSync('npm', ['install', '--prefix', cwd], { cwd, stdio: 'inherit' });
}
process.exitCode = spawnSync(node, process.argv.slice(2), { stdio: 'inherit' }).status ?? 1;
