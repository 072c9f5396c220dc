const DATABASES = { postgres: 'PostgreSQL', sqlite: 'SQLite', mariadb: 'MariaDB' };

/** Ends a run by saying which databases it covered, so that a pass is never taken for more than it is. */
module.exports = class DatabaseReporter {
  onRunComplete(_contexts, { testResults }) {
    const lines = Object.entries(DATABASES).map(([project, name]) => {
      const files = testResults.filter((file) => file.displayName?.name.replace('awkward-', '') === project);
      if (files.length === 0) {
        return `${name}: not run${project === 'mariadb' && !process.env.MARIADB_URL ? ' (set MARIADB_URL)' : ''}`;
      }
      const total = (key) => files.reduce((sum, file) => sum + file[key], 0);
      const broken = files.filter((file) => file.testExecError).length;
      const counts = `${total('numPassingTests')} passed, ${total('numFailingTests')} failed, ${total('numPendingTests')} skipped`;
      return `${name}: ${counts}${broken ? `, ${broken} files could not run` : ''}`;
    });
    if (testResults.some((file) => /chinook[^/]*$/.test(file.testFilePath) && file.skipped)) {
      lines.push('Chinook: skipped (set CHINOOK_DIR to the folder of its SQL scripts)');
    }
    process.stderr.write(`\n${lines.join('\n')}\n`);
  }
};
