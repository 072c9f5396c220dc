const { availableParallelism } = require('node:os');

const swc = {
  jsc: {
    target: 'es2022',
    parser: { syntax: 'typescript', decorators: true },
    transform: { legacyDecorator: true, decoratorMetadata: true, useDefineForClassFields: true },
  },
};

// jest reads every word after --selectProjects as a project's name, and would run all files in place of those given.
const flag = process.argv.indexOf('--selectProjects');
const rest = flag < 0 ? [] : process.argv.slice(flag + 1);
const words = rest.filter((_, index) => !rest.slice(0, index + 1).some((word) => word.startsWith('-')));
const files = words.filter((word) => word.includes('/')).map((word) => word.replace(/^\.\//, ''));

// The folders that mirror src/. Their files run once on each database.
const ROOMS = 'test/!(once|browser|faults|package|deploy)';

function project(displayName, dialect, folder) {
  return {
    displayName,
    testMatch: [`<rootDir>/${folder}/*.test.ts`],
    testPathIgnorePatterns: files.length > 0 ? [`^(?!.*(${files.join('|')}))`] : [],
    globals: { TEST_DIALECT: dialect },
    transform: { '\\.ts$': ['@swc/jest', swc] },
    setupFilesAfterEnv: ['<rootDir>/test/support/release-stores.ts'],
    moduleNameMapper: { '^scopeline$': '<rootDir>/src/index.ts' },
    ...(dialect === 'postgres' && {
      globalSetup: '<rootDir>/test/support/global-setup.ts',
      globalTeardown: '<rootDir>/test/support/global-teardown.ts',
    }),
  };
}

module.exports = {
  projects: [
    project('postgres', 'postgres', ROOMS),
    project('sqlite', 'sqlite', ROOMS),
    ...(process.env.MARIADB_URL ? [project('mariadb', 'mariadb', ROOMS)] : []),
    project('once', 'postgres', 'test/once'),
  ],
  // jest leaves a core for its own process, which mostly waits. Of two cores, that is half.
  maxWorkers: Math.max(availableParallelism() - 1, Math.min(availableParallelism(), 2)),
  reporters: ['default', '<rootDir>/test/support/reporter.js'],
  testTimeout: 60_000,
  // A worker keeps much of each file that it has run, and the collector then slows the files that come late.
  workerIdleMemoryLimit: '700MB',
};
