// The suites that need more than Node: a browser, PgBouncer, Redis and MariaDB, or the npm registry.
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { projects, ...settings } = require('./jest.config');

const [postgres] = projects;
const { globalSetup: _setup, globalTeardown: _teardown, ...serverless } = postgres;
const own = (name) => ({ ...serverless, displayName: name, testMatch: [`<rootDir>/test/${name}/*.test.ts`] });
const awkward = (dialect) => ({
  ...postgres,
  displayName: `awkward-${dialect}`,
  globals: { TEST_DIALECT: dialect },
  globalSetup: '<rootDir>/test/support/awkward-setup.ts',
  globalTeardown: '<rootDir>/test/support/awkward-teardown.ts',
});
const PGLITE_FOLDER = join(tmpdir(), 'scopeline-pglite');

module.exports = {
  ...settings,
  // jest has no such filter for one project.
  ...(process.argv.includes('pglite') && { testNamePattern: require('./test/support/pglite-skips') }),
  projects: [
    own('browser'),
    own('deploy'),
    own('faults'),
    own('package'),
    {
      ...serverless,
      displayName: 'node-sqlite',
      globals: { TEST_DIALECT: 'sqlite', TEST_DRIVER: 'node:sqlite' },
      moduleNameMapper: { ...postgres.moduleNameMapper, '^better-sqlite3$': '<rootDir>/test/support/not-installed.ts' },
    },
    {
      ...serverless,
      displayName: 'pglite',
      globals: { TEST_DIALECT: 'postgres', PGLITE_FOLDER },
      // These are about servers, or open the database from a second process.
      testPathIgnorePatterns: [
        ...postgres.testPathIgnorePatterns,
        '/test/(cli/|api/docs|database/(connections|timeouts|transfers)|dialects/(urls|settings)|mapping/foreign-values)',
      ],
      modulePaths: [join(PGLITE_FOLDER, 'node_modules')],
      globalSetup: '<rootDir>/test/support/pglite-setup.ts',
    },
    awkward('postgres'),
    awkward('mariadb'),
    {
      ...postgres,
      displayName: 'pgbouncer',
      globalSetup: '<rootDir>/test/support/pgbouncer-setup.ts',
      globalTeardown: '<rootDir>/test/support/pgbouncer-teardown.ts',
    },
  ],
};
