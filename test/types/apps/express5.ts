import cs, {
  type Authorizer,
  type Cansec,
  getAuthMethod,
  getUser,
  init,
  type LoaderRequest,
  type Options,
  type Refusal,
  type Validate,
} from "cansec";
import { passwordValidator } from "cansec/passwords";
import express, { type NextFunction, type Request, type RequestHandler, type Response } from "express";
import { expectTypeOf } from "vitest";

interface User {
  id: number;
  roles: string[];
}
declare function find(login: string): Promise<User | null>;
declare function findAccount(login: string): Promise<(User & { hash: string }) | undefined>;

const validate: Validate<User> = (login, password, callback) => {
  find(login).then((user) => callback(password !== "", user, "no"));
};

const options: Options<User> = {
  sessionKey: process.env.KEY,
  validate,
  tokenUser: (user) => ({ id: user.id }),
  onDecision: ({ reason, rule }) => console.log(reason, rule?.line),
  onRefusal: (refusal: Refusal, _req: Request, res: Response) => res.status(refusal.status).json(refusal),
  loader: {
    inferred: async (req) => find(req.params.id ?? String(req.user?.id)),
    ours: (req: LoaderRequest) => req.param("id"),
    annotated(req: Request, res: Response, next: NextFunction) {
      req.cansecurity.item = res.locals;
      next();
    },
  },
};
const cansec: Cansec<User> = init(options);
const rules: Authorizer<User> = cansec.authorizer(new URL("rules.json", import.meta.url), {
  loader: "./loaders.js",
});
const guards: RequestHandler[] = [
  cansec.restrictToSelf,
  cansec.ifParam("a", true).restrictToRoles(["a", "b"] as const),
];

const app = express();
app.use(cansec.validate, rules, guards, cansec.authorizer({ routes: [["GET", "/", true, "true"]] }));
app.use("/api", express.Router().use(cansec.setUnauthenticatedCode({ code: 302, location: "/login" })));
app.get("/users/:user", cansec.restrictToSelfOrRoles("admin"), (req, res) => {
  expectTypeOf(req.params.user).toEqualTypeOf<string>();
  expectTypeOf(cansec.getUser(req)).toEqualTypeOf<User | undefined>();
  expectTypeOf(getUser(req)).toBeUnknown();
  expectTypeOf(getAuthMethod(req)).toEqualTypeOf<"credentials" | "token" | "session" | undefined>();
  cansec.clear(req, res);
  res.json(cs.getUser<User>(req)?.roles);
});
app.get(
  "/a",
  cansec.restrictToField("owner", (req) => find(String(req.query.id))),
);
app.get(
  "/b",
  cansec.restrictToFieldOrRoles(["owner"], "admin", (_req: Request, res: Response) => res.locals.item),
);

expectTypeOf((await rules.explain({ path: "/", user: { id: 1, roles: [] } })).allowed).toBeBoolean();
expectTypeOf(init({ validate: async (login) => find(login) })).toEqualTypeOf<Cansec<User>>();
init<User>({
  validate: passwordValidator({ findUser: findAccount, hashField: "hash" }),
  userFrom: (req) => req.user,
});
expectTypeOf(await passwordValidator({ findUser: findAccount, hashField: "hash" })("a", "b")).toEqualTypeOf<
  Omit<User & { hash: string }, "hash"> | undefined
>();

// @ts-expect-error: not a User
init<User>({ validate: async () => ({ name: "x" }) });
// @ts-expect-error: not a User
init<User>({ validate: (_login, _password, callback) => callback(true, "x") });
// @ts-expect-error: not a User
rules.explain({ path: "/", user: { id: "1" } });
// @ts-expect-error: no such option
init({ sessionkey: "x" });
// @ts-expect-error: the getter is missing
cansec.restrictToField("owner");
// @ts-expect-error: a getter is a function
cansec.restrictToField("owner", {});
