import { readFileSync, writeFileSync } from "node:fs";
import { passwordValidator } from "../../src/passwords.js";

/** An app's user table in a file, with no unique index. `afterWrite` runs once a change has been stored. */
export function fileTable(file, afterWrite = () => {}) {
  const rows = () => JSON.parse(readFileSync(file, "utf8"));
  const find = (field) => (value) => rows().find((row) => row[field] === value);
  async function save(user) {
    writeFileSync(file, JSON.stringify([...rows().filter(({ id }) => id !== user.id), user]));
    await afterWrite();
    return user;
  }
  const users = {
    cost: 4,
    findByEmail: find("email"),
    findById: find("id"),
    create: (fields) => save({ id: `user${rows().length}`, ...fields }),
    update: (user, fields) => save({ ...user, ...fields }),
  };
  return { rows, users, validate: passwordValidator({ findUser: find("email") }) };
}
