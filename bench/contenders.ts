import { writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { init } from "cansec";
import { newEnforcer, newModelFromString, StringAdapter } from "casbin";
import express from "express";

const require = createRequire(import.meta.url);

export interface User {
  id: string;
  roles: string[];
}

/** Decides one GET request: at once, or through `done`. */
export type Decide = (url: string, user: User, done: (allowed: boolean) => void) => void;

export interface Contender {
  name: string;
  /** Whether it can tell the owner of `:id` from another user. */
  checksOwner: boolean;
  load(rules: number, folder: string): Promise<Decide>;
}

type Middleware = (req: never, res: never, next: () => void) => void;

const app = express();
const range = (count: number): number[] => Array.from({ length: count }, (_, index) => index);

/** A refusal ends in one of these calls. `send` has one parameter, by which cansecurity knows Express. */
class Response {
  constructor(private readonly done: (allowed: boolean) => void) {}
  setHeader(): void {}
  status(): this {
    return this;
  }
  end(): void {
    this.done(false);
  }
  send(_body: unknown): void {
    this.done(false);
  }
  json(): void {
    this.done(false);
  }
}

/** Calls real middleware with a new request each time, as it stands after authentication. */
function through(middleware: Middleware): Decide {
  return (url, user, done) => {
    const decoded = { role: user.roles[0] };
    const req = {
      app,
      method: "GET",
      url,
      originalUrl: url,
      path: url,
      headers: {},
      params: {},
      query: {},
      decoded,
      "X-CS-Auth": user,
    };
    middleware(req as never, new Response(done) as never, () => done(true));
  };
}

const FORMS = {
  rows: (path: string, condition: string) => ["GET", path, true, condition],
  objects: (path: string, when: string) => ({ allow: "member", methods: ["GET"], path, when }),
};

export type Form = keyof typeof FORMS;

/** `distinct` gives each rule a condition of its own, so that none is compiled for another. */
export function writeRules(rules: number, folder: string, form: Form = "rows", distinct = false): string {
  const routes = range(rules).map((n) =>
    FORMS[form](
      `/api/r${n}/:id`,
      `_.includes(user.roles, 'admin${distinct ? n : ""}') || user.id === req.param('id')`,
    ),
  );
  const file = join(folder, `rules-${rules}.json`);
  writeFileSync(file, `{"routes": [\n${routes.map((row) => JSON.stringify(row)).join(",\n")}\n]}`);
  return file;
}

const CASBIN_MODEL = `
[request_definition]
r = sub, obj, act
[policy_definition]
p = obj, act
[policy_effect]
e = some(where (p.eft == allow))
[matchers]
m = r.act == p.act && keyMatch2(r.obj, p.obj) && (isAdmin(r.sub) || r.sub.id == keyGet2(r.obj, p.obj, 'id'))
`;

export const ours = (["rows", "objects"] as const).map((form): Contender & { form: Form } => ({
  name: `cansec, ${form}`,
  form,
  checksOwner: true,
  load: async (rules, folder) => through(init().authorizer(writeRules(rules, folder, form))),
}));

export const peers: Contender[] = [
  {
    name: "cansecurity",
    checksOwner: true,
    load: async (rules, folder) =>
      through(require("cansecurity").init({}).authorizer(writeRules(rules, folder))),
  },
  {
    name: "casbin",
    checksOwner: true,
    async load(rules) {
      const policy = range(rules).map((n) => `p, /api/r${n}/:id, GET`);
      const enforcer = await newEnforcer(
        newModelFromString(CASBIN_MODEL),
        new StringAdapter(policy.join("\n")),
      );
      await enforcer.addFunction("isAdmin", (user: User) => user.roles.includes("admin"));
      return (url, user, done) => done(enforcer.enforceSync(user, url, "GET"));
    },
  },
  {
    name: "express-acl",
    checksOwner: false,
    async load(rules) {
      // It keeps one configuration a module, so each size gets a fresh copy.
      for (const file of Object.keys(require.cache))
        if (file.includes("express-acl")) delete require.cache[file];
      const acl = require("express-acl");
      const permissions = range(rules).map((n) => ({
        resource: `r${n}/:id`,
        methods: ["GET"],
        action: "allow",
      }));
      acl.config({ baseUrl: "api", rules: [{ group: "member", permissions }] });
      return through(acl.authorize);
    },
  },
];
