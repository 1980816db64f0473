import type { DirectoryData } from "cansec/directory";

export interface Size {
  users: number;
  roles: number;
  grants: number;
}

export type Question = readonly [user: string, action: string, resource: string];

const roleOf = (user: number, { roles }: Size): number => user % roles;

/** Each user has one role, each role has its own grants, and nine roles in ten include the tenth. */
export function dataOf(size: Size, resourceOf: (grant: number) => string): DirectoryData {
  const numbers = (length: number): number[] => Array.from({ length }, (_, at) => at);
  return {
    format: "cansec-directory",
    version: 1,
    grants: numbers(size.grants).map((at) => ({
      role: `role${at % size.roles}`,
      action: "GET",
      resource: resourceOf(at),
    })),
    inclusions: numbers(size.roles)
      .filter((at) => at % 10 !== 0)
      .map((at) => ({ role: `role${at}`, included: `role${at - (at % 10)}` })),
    assignments: numbers(size.users).map((at) => ({ user: `user${at}`, role: `role${roleOf(at, size)}` })),
    accounts: [],
    routes: [],
    audit: [],
  };
}

/** The `turn`th user asks for one of their role's grants, or for one of a role that they do not have. */
export function questionOf(
  size: Size,
  turn: number,
  isAllowed: boolean,
  resourceOf: (grant: number) => string,
): Question {
  const user = (turn * 7919) % size.users;
  const role = roleOf(isAllowed ? user : user + 10, size);
  return [`user${user}`, "GET", resourceOf(role + size.roles * (turn % (size.grants / size.roles)))];
}

export const KINDS = {
  names: {
    granted: (at: number) => `doc${at}`,
    asked: (at: number) => `doc${at}`,
    matches: "r.obj == p.obj",
  },
  paths: {
    granted: (at: number) => `/api/r${at}/:id`,
    asked: (at: number) => `/api/r${at}/42`,
    matches: "keyMatch2(r.obj, p.obj)",
  },
};
