import { messageOf } from "../../core/errors.js";
import { type Fields, ownField } from "../../support/fields.js";
import { asList } from "../../support/one-or-more.js";
import { createWarnOnce } from "../../support/warnings.js";
import { sourceFromObject } from "../shared/rule-source.js";
import { current } from "./database.js";
import type { Model } from "./mongoose.js";
import { compileRules, type Rule } from "./rules.js";

/** Reads the rules of some roles anew on each call, so that an edit counts at once on every server. */
export function storedRules(model: Model): (held: readonly string[]) => Promise<Rule[]> {
  const warnOnce = createWarnOnce();

  /** Rules only admit, so one that cannot be read is passed over and takes no other with it. */
  function compile({ _id, path }: Fields, role: unknown, method: unknown): Rule[] {
    try {
      const source = sourceFromObject([{ path, roles: [{ role, methods: [method] }] }]);
      return compileRules({ ...source, placeOf: () => `the stored rule ${_id}` });
    } catch (error) {
      warnOnce(String(_id), `AccessManager skips ${messageOf(error)}`);
      return [];
    }
  }

  return async (held) =>
    (await current(model.find({}).lean())).flatMap((entry) =>
      asList(entry.roles).flatMap((grant) => {
        const role = ownField(grant, "role");
        if (typeof role !== "string" || !held.includes(role)) return [];
        return asList(ownField(grant, "methods")).flatMap((method) => compile(entry, role, method));
      }),
    );
}
