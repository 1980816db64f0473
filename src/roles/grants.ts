import type { Grant } from "../core/directory.js";
import type { Access } from "./access.js";

/** Those in code and rule files, and the directory's. */
export const grantsOf = ({ definitions, live }: Access): Grant[] => [
  ...definitions.grants,
  ...(live?.grants() ?? []),
];
