import { readName } from "../directory/names.js";
import type { Access } from "../roles/access.js";
import { readText } from "./paging.js";
import type { Settings } from "./settings.js";

/** The instance's role model, and those of its rule files, which may have resources of their own. */
const accessesOf = ({ access, authorizers }: Settings): Access[] => [
  access,
  ...authorizers.map(({ policy }) => policy.current.access),
];

export const accessWithRulesOn = (settings: Settings, resource: string): Access | undefined =>
  accessesOf(settings).find(({ definitions }) => definitions.resources.has(resource));

/** The resources with rules on which a grant on this one would count, as an allow with no condition. */
export function openedBy(settings: Settings, resource: string): string[] {
  if (resource !== "*") return accessWithRulesOn(settings, resource) ? [resource] : [];
  return [...new Set(accessesOf(settings).flatMap(({ definitions }) => [...definitions.resources.keys()]))];
}

export function findOpened(settings: Settings, query: URLSearchParams): { opens: string[] } {
  return { opens: openedBy(settings, readName(readText(query, "resource"), "resource")) };
}
