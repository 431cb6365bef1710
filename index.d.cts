// The types for CommonJS files. Under "module": "node16", TypeScript does not know that Node can require an ES module.
// @ts-ignore: under "nodenext" there is no error to expect.
export * from "./dist/index.js";
