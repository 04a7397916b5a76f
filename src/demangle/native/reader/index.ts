// The demanglers as a module of their own. Exports in ../native.ts describes it.
export { putDemangled, setWorkspace, showReturnTypes } from "./demangler.js";
