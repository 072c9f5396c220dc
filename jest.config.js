const swc = {
  jsc: {
    target: 'es2022',
    parser: { syntax: 'typescript', decorators: true },
    transform: { legacyDecorator: true, decoratorMetadata: true, useDefineForClassFields: true },
  },
};

function project(displayName, dialect, folder) {
  return {
    displayName,
    testMatch: [`<rootDir>/${folder}/*.test.ts`],
    globals: { TEST_DIALECT: dialect },
    transform: { '\\.ts$': ['@swc/jest', swc] },
    moduleNameMapper: { '^scopeline$': '<rootDir>/src/index.ts' },
    ...(dialect === 'postgres' && {
      globalSetup: '<rootDir>/test/support/global-setup.ts',
      globalTeardown: '<rootDir>/test/support/global-teardown.ts',
    }),
  };
}

module.exports = {
  projects: [
    project('postgres', 'postgres', 'test'),
    project('sqlite', 'sqlite', 'test'),
    ...(process.env.MARIADB_URL ? [project('mariadb', 'mariadb', 'test')] : []),
    project('once', 'postgres', 'test/once'),
  ],
  reporters: ['default', '<rootDir>/test/support/reporter.js'],
  testTimeout: 60_000,
};
