#!/usr/bin/env node
import { Command } from "commander";
import { messageOf } from "../../core/errors.js";
import { loadRoutes } from "./app-routes.js";
import { readConfig } from "./config.js";
import { queriesFor } from "./middleware.js";
import { migrate } from "./schema.js";
import { addPermissions } from "./update-permission.js";

/** The app's connection would keep the process alive. */
function finish(stream: NodeJS.WriteStream, lines: readonly string[], code: number): void {
  stream.write(`${lines.join("\n")}\n`, () => process.exit(code));
}

const program = new Command("express-endpoint-acl").description(
  "Sets up the tables that config/acl.json leads to.",
);

program
  .command("migrate")
  .description("create the tables that are missing")
  .action(async () => {
    const config = readConfig();
    await migrate(queriesFor(() => config));
    finish(process.stdout, ["The tables role, permission, userRole and rolePermission are there."], 0);
  });

program
  .command("update-permission")
  .description("add a permission for each route of the app that has none")
  .action(async () => {
    const config = readConfig();
    const added = await addPermissions(
      queriesFor(() => config),
      await loadRoutes(config),
    );
    const lines = added.map(({ method, endpoint }) => `${method} ${endpoint}`);
    finish(process.stdout, [...lines, `Permissions added: ${added.length}`], 0);
  });

program.parseAsync().catch((error) => finish(process.stderr, [messageOf(error)], 1));
