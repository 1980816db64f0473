import { modelOf } from "../conditions/orm-models.js";
import { LIMITS } from "../core/limits.js";
import { nearMisses } from "../roles/near-misses.js";
import type { Fields } from "../support/fields.js";
import { warn } from "../support/warnings.js";
import { PermittedFields } from "./fields.js";
import type { ResourceRule } from "./rule.js";

function namesIn({ fields = [], reads }: ResourceRule): string[] {
  const paths = [...fields, ...reads.flatMap(({ path, scope }) => (scope === undefined ? [path] : []))];
  return [...new Set(paths.flatMap(([name]) => (name === undefined || name === "*" ? [] : [name])))];
}

/** A deny covers its field in any case. */
const covers = ({ fields = [] }: ResourceRule, key: string): boolean =>
  new PermittedFields([[]], fields).denies([key], true);

/**
 * Gives a function that looks at a resource's first records. A deny that names a misspelt field denies nothing, and
 * only a record tells which names are right.
 */
export function watchForMisspeltFields(rules: readonly ResourceRule[]): (item: Fields) => void {
  let unseen = rules.flatMap((rule) => (rule.denies ? namesIn(rule).map((name) => ({ rule, name })) : []));
  let recordsLeft: number = LIMITS.watchedRecords;
  return (item) => {
    if (unseen.length === 0) return;
    const keys = modelOf(item)?.storedNames() ?? Object.keys(item);
    const meantBy = nearMisses(keys, []);
    recordsLeft--;
    unseen = unseen.filter(({ rule, name }) => {
      if (name in item || keys.includes(name)) return false;
      const meant = meantBy(name);
      if (meant === undefined) return recordsLeft > 0;
      if (!covers(rule, meant))
        warn(
          `The deny in ${rule.label} names the field "${name}", which a record lacks, so it may deny nothing. Did you mean ${JSON.stringify(meant)}?`,
        );
      return false;
    });
  };
}
