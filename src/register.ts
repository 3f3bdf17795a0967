// `node --import splittime/register`. An `import` of the CommonJS preload would make Node start a parser for its exports.
process.getBuiltinModule('node:module').createRequire(import.meta.url)('./register/preload.cjs')

export {}
