import { describe } from "vitest";
import { DATABASES } from "../support/databases.js";
import { model } from "./model.js";

for (const database of DATABASES) {
  describe.skipIf(database.skip)(database.name, () => {
    model(database);
  });
}
