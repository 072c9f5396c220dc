// The suites that need more than Node: a browser, PgBouncer and Redis, or the npm registry.
const { projects, ...settings } = require('./jest.config');

const [postgres] = projects;
const { globalSetup: _setup, globalTeardown: _teardown, ...serverless } = postgres;
const own = (name) => ({ ...serverless, displayName: name, testMatch: [`<rootDir>/test/${name}/*.test.ts`] });

module.exports = {
  ...settings,
  projects: [
    own('browser'),
    own('faults'),
    own('package'),
    {
      ...postgres,
      displayName: 'pgbouncer',
      globalSetup: '<rootDir>/test/support/pgbouncer-setup.ts',
      globalTeardown: '<rootDir>/test/support/pgbouncer-teardown.ts',
    },
  ],
};
