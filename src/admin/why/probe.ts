import { IS_STAND_IN } from "../../toolkit/stand-in.js";
import { rolesFieldOf } from "../../toolkit/users.js";
import type { Settings } from "../settings.js";

/** A user like this one who has only these roles. By default it has no id, for which the directory would add others. */
export function probeWith(
  { options }: Settings,
  roles: readonly string[],
  like: object = {},
  id = "",
): object {
  return Object.create(like, {
    [options.fields?.id ?? "id"]: { value: id, enumerable: true },
    [rolesFieldOf(options)]: { value: roles, enumerable: true },
    [IS_STAND_IN]: { value: true },
  });
}
