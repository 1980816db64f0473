import { checkValue, TEXT } from "../app-code/option-checks.js";
import { badOption, kindOf } from "../core/errors.js";
import type { Filter } from "../core/filter.js";
import { isItem } from "../resources/asker.js";
import { pickFields } from "../resources/pick.js";
import { Resource } from "../resources/resource.js";
import type { Access } from "../roles/access.js";

/** The calls that apply the rules on resources to fields and to lists. */
export interface ResourceCalls<User> {
  /**
   * Copies of the records that the user may act on, each with only its permitted fields.
   * @example res.json(cansec.pick(user, "read", "posts", posts));
   */
  pick<Item extends object>(
    user: User | null | undefined,
    action: string,
    resource: string,
    items: readonly Item[],
  ): Partial<Item>[];
  /**
   * A copy with only the permitted fields, or `undefined` if the user may not act on the record.
   * @example res.json(cansec.pick(user, "read", "posts", post));
   */
  pick<Item = Record<string, unknown>>(
    user: User | null | undefined,
    action: string,
    resource: string,
    item: Item | null | undefined,
  ): Partial<Item> | undefined;
  /**
   * The records for which `can` is true, as plain JSON. `cansec/filters` turns it into a query.
   * @example const where = toMongo(cansec.filter(user, "read", "posts"));
   */
  filter(user: User | null | undefined, action: string, resource: string): Filter;
}

export function createResourceCalls<User>(access: Access): ResourceCalls<User> {
  function resourceFor(caller: string, action: string, name: string): Resource {
    checkValue(`the action given to ${caller}()`, action, TEXT);
    checkValue(`the resource given to ${caller}()`, name, TEXT);
    return Resource.in(access, name);
  }

  function pick(user: unknown, action: string, name: string, given: unknown): unknown {
    const resource = resourceFor("pick", action, name);
    function copiesOf(item: unknown): object[] {
      if (item === undefined || item === null) return [];
      if (!isItem(item))
        throw badOption(
          `pick() takes a record or a list of records, but got ${kindOf(item)} that is neither. Is an await missing?`,
        );
      const fields = resource.fieldsOf(access, user, action, item);
      return fields ? [pickFields(fields, item)] : [];
    }
    return Array.isArray(given) ? Array.from(given).flatMap(copiesOf) : copiesOf(given)[0];
  }

  return {
    pick: pick as ResourceCalls<User>["pick"],
    filter: (user, action, name) => resourceFor("filter", action, name).filter(access, user, action),
  };
}
