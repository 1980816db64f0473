import type { Guard } from "../../guards/guard.js";
import { isPlainObject } from "../../support/fields.js";
import type { Route } from "../routes.js";

function argumentText(value: unknown): string {
  if (typeof value === "function") return value.name || "…";
  if (isPlainObject(value)) return `{ ${Object.keys(value).join(", ")} }`;
  return Array.isArray(value) ? `[${value.join(", ")}]` : String(value);
}

/** A guard much as the app wrote it. */
export function guardText({ name, shape }: Guard): string {
  switch (shape.kind) {
    case "anyOf":
    case "allOf":
      return `${name}(${shape.parts.map(guardText).join(", ")})`;
    case "ifParam":
      return `ifParam(${shape.test.join(", ")}).${guardText(shape.guard)}`;
    case "unless":
      return `unless(…, ${guardText(shape.guard)})`;
    case "rules": {
      const { rows, objectRules } = shape.policy.current;
      const file = (rows ?? objectRules)?.all[0]?.place.file;
      return `${name}(${file?.split(/[\\/]/).at(-1) ?? ""})`;
    }
    case "restriction":
      return shape.recipe?.args.length ? `${name}(${shape.recipe.args.map(argumentText).join(", ")})` : name;
    default:
      return name;
  }
}

export const guardTextsOf = ({ steps }: Route): string[] =>
  steps.filter(({ guard }) => guard.shape.kind !== "passive").map(({ guard }) => guardText(guard));
