import { expect, it } from "vitest";
import { SecondFactorRoles } from "../../src/guards/second-factor-roles.js";
import { Access, NO_DEFINITIONS } from "../../src/roles/access.js";

function start(names: string[], defined: string[]) {
  const [atStart, later]: [string[], string[]] = [[], []];
  const access = new Access(
    { ...NO_DEFINITIONS, inclusions: new Map(defined.map((role) => [role, []])) },
    () => [],
  );
  const option = new SecondFactorRoles(names, access, (_topic, message) => void later.push(message));
  option.checkNames((message) => void atStart.push(message));
  return { option, atStart, later };
}

const SLIP = [expect.stringContaining('names "Admin", so those who hold "admin" need no second factor')];

it("warns at start-up of a near miss of a defined role, and decides nothing by it", () => {
  const { option, atStart, later } = start(["Admin"], ["admin"]);
  expect([option.areHeldWith(["admin"]), atStart, later]).toEqual([false, SLIP, []]);
});

it("warns when a user shows the near miss, where no role is defined", () => {
  const { option, atStart, later } = start(["Admin"], []);
  expect([option.areHeldWith(["admin"]), atStart, later]).toEqual([false, [], SLIP]);
});

it("says nothing of a name that is defined, or that a label sets apart", () => {
  const { option, atStart, later } = start(["Admin", "team-a"], ["admin", "Admin", "team-b"]);
  expect([option.areHeldWith(["admin", "team-b", "team-c"]), atStart, later]).toEqual([false, [], []]);
});

it("asks the holder of a scope whose id is in another case", () => {
  const id = "65f0c0ffee0000000000beef";
  expect(start([`admin@orgs/${id.toUpperCase()}`], []).option.areHeldWith([`admin@orgs/${id}`])).toBe(true);
});
