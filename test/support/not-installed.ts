// What a package is mapped to in a run that must do without it.
throw Object.assign(new Error('Cannot find module'), { code: 'MODULE_NOT_FOUND' });
