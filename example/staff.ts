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

export const employees: Employee[] = [
  { id: "alice", name: "Alice (manager)", roles: ["manager"] },
  { id: "bob", name: "Bob (engineer)", roles: ["staff"] },
  { id: "carol", name: "Carol (payroll)", roles: ["payroll"] },
];

export const paySlips: PaySlip[] = [
  { id: "1", employee: "alice", month: "2026-01", amount: 6100 },
  { id: "2", employee: "bob", month: "2026-01", amount: 5200 },
  { id: "3", employee: "carol", month: "2026-01", amount: 4800 },
];

export function findEmployee(id: unknown): Employee | undefined {
  return employees.find((employee) => employee.id === id);
}

export function findPaySlip(id: unknown): PaySlip | undefined {
  return paySlips.find((slip) => slip.id === id);
}
