import { hashPassword } from "cansec/passwords";

export interface Employee {
  id: string;
  name: string;
  roles: string[];
}

export interface PaySlip {
  id: string;
  employee: string;
  month: string;
  amount: number;
}

async function account(
  id: string,
  name: string,
  roles: string[],
): Promise<[string, Employee & { passwordHash: string }]> {
  // A real app stores the hash when the password is chosen, and never the password.
  return [id, { id, name, roles, passwordHash: await hashPassword(`${id}-password`) }];
}

/** These stand in for a database. */
export const accounts = new Map([
  await account("alice", "Alice (admin)", ["admin"]),
  await account("bob", "Bob (engineer)", []),
  await account("carol", "Carol (payroll)", ["payroll"]),
]);

export const paySlips: PaySlip[] = [
  { id: "1", employee: "alice", month: "2026-01", amount: 6100 },
  { id: "2", employee: "bob", month: "2026-01", amount: 5200 },
  { id: "3", employee: "carol", month: "2026-01", amount: 4800 },
];

export function findEmployee(id: string): Employee | undefined {
  const found = accounts.get(id);
  return found && { id: found.id, name: found.name, roles: found.roles };
}

export function findPaySlip(id: unknown): PaySlip | undefined {
  return paySlips.find((slip) => slip.id === id);
}
