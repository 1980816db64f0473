import { describe } from "vitest";
import { authentication } from "./authentication.js";
import { authorizer } from "./authorizer.js";
import { failures } from "./failures.js";
import { guards } from "./guards.js";
import { hooks } from "./hooks.js";
import { loaders } from "./loaders.js";
import { sessions } from "./sessions.js";
import { spellings } from "./spellings.js";

/** What every adapter must do. */
export function conformance(framework) {
  for (const part of [authentication, sessions, guards, authorizer, loaders, spellings, hooks, failures]) {
    describe(`${framework.name}: ${part.name}`, () => part(framework));
  }
}
