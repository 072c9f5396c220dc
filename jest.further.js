// The suites that need more than Node: a browser, PgBouncer, Redis and MariaDB, or the npm registry.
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

module.exports = {
  ...settings,
  projects: [
    own('browser'),
    own('deploy'),
    own('faults'),
    own('package'),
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
