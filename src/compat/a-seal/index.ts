import { Acl, ANON_USER } from "./acl.js";
import { ANY, type Rule } from "./rule.js";

/** The list that the whole process shares. */
const acl = new Acl();

/**
 * `require()` gave a factory up to 1.0, and gives the module's exports since. This is both. Compiled
 * `import` statements look for `default` only where `__esModule` is set.
 */
const createAcl = Object.assign(() => new Acl(), {
  default: acl,
  Acl,
  ANY,
  ANON_USER,
  __esModule: true,
} as const);

export { Acl, ANON_USER, ANY, acl as default, createAcl as "module.exports", type Rule };
