import { COMPAT_LIMITS } from "../../core/limits.js";
import type { Query } from "./database.js";

const ID = "id INT NOT NULL AUTO_INCREMENT PRIMARY KEY";
const NAME = `VARCHAR(${COMPAT_LIMITS.managementNameLength}) NOT NULL`;

const refersTo = (table: string): string =>
  `${table}Id INT NOT NULL, FOREIGN KEY (${table}Id) REFERENCES ${table} (id) ON DELETE CASCADE`;

const TABLES = {
  role: `${ID}, name ${NAME} UNIQUE, description TEXT`,
  permission: `${ID}, name ${NAME} UNIQUE, endpoint TEXT, method VARCHAR(16), description TEXT`,
  userRole: `userId ${NAME}, ${refersTo("role")}, PRIMARY KEY (userId, roleId)`,
  rolePermission: `${refersTo("role")}, ${refersTo("permission")}, PRIMARY KEY (roleId, permissionId)`,
};

/** Creates the tables that are missing, and changes no other. */
export async function migrate(query: Query): Promise<void> {
  for (const [table, columns] of Object.entries(TABLES))
    await query(`CREATE TABLE IF NOT EXISTS ${table} (${columns}) CHARACTER SET utf8mb4 COLLATE utf8mb4_bin`);
}
