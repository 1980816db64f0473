import { hashPassword, passwordValidator } from "cansec/passwords";
import { employees } from "./staff.js";

// This stands in for an app's own user table. A real one stores the hash when the password is chosen.
const rows = await Promise.all(
  employees.map(async (employee) => ({
    ...employee,
    passwordHash: await hashPassword(`${employee.id}-password`),
  })),
);

export const validate = passwordValidator({ findUser: (login) => rows.find(({ id }) => id === login) });
