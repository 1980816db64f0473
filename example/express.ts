import { randomBytes } from "node:crypto";
import type { AddressInfo } from "node:net";
import { init } from "cansec";
import { passwordValidator } from "cansec/passwords";
import express from "express";
import session from "express-session";
import { connectRedis } from "./shared-state.js";
import { accounts, type Employee, findEmployee, findPaySlip, paySlips } from "./staff.js";

// Without a key, logins last until the server restarts.
const { SESSION_KEY = randomBytes(32).toString("hex"), REDIS_URL } = process.env;
const redis = REDIS_URL ? await connectRedis(REDIS_URL) : undefined;

const cansec = init<Employee>({
  sessionKey: SESSION_KEY,
  state: redis?.state,
  maxSessionAge: 8 * 60,
  validate: passwordValidator({ findUser: (login) => accounts.get(login) }),
  loader: { slip: async (req) => findPaySlip(req.params.slip) },
});

const app = express();
app.use(express.json(), express.urlencoded());
app.use(
  session({
    secret: `cookie ${SESSION_KEY}`,
    store: redis?.store,
    resave: false,
    saveUninitialized: false,
    cookie: { sameSite: "lax" },
  }),
);
app.use(cansec.validate);

app.get("/", (_req, res) => res.json({ service: "staff and pay slips" }));
app.get("/login", (_req, res) => res.sendFile("login.html", { root: import.meta.dirname }));
app.post("/login", cansec.login, (_req, res) => res.redirect(303, "/me"));
app.get("/me", cansec.restrictToLoggedIn, (req, res) =>
  res.json({ ...cansec.getUser(req), by: cansec.getAuthMethod(req) }),
);
app.post("/logout", async (req, res) => {
  await cansec.clear(req, res);
  res.json({ loggedOut: true });
});
app.post("/logout-everywhere", cansec.restrictToLoggedIn, async (req, res) => {
  const { id } = cansec.getUser(req) as Employee;
  await Promise.all([cansec.revokeUser(id), cansec.clear(req, res)]);
  res.json({ loggedOut: "everywhere" });
});

// Guards stand in front of each route…
app.get("/staff", cansec.restrictToRoles(["admin", "payroll"]), (_req, res) =>
  res.json([...accounts.keys()].map(findEmployee)),
);
app.get("/staff/:user", cansec.restrictToSelfOrRoles("admin"), (req, res) => {
  const employee = findEmployee(req.params.user);
  return employee ? res.json(employee) : res.sendStatus(404);
});

// …and a rule file in front of a whole branch.
app.use("/slips", cansec.authorizer(new URL("rules.json", import.meta.url), { fullPath: true }));
app.get("/slips", (_req, res) => res.json(paySlips));
app.get("/slips/:slip", (req, res) =>
  req.cansecurity.item ? res.json(req.cansecurity.item) : res.sendStatus(404),
);

const server = app.listen(Number(process.env.PORT ?? 3000), "127.0.0.1", (error) => {
  if (error) {
    console.error(`Cannot listen: ${error.message}. Choose another port, as in: PORT=3001 npm start`);
    process.exit(1);
  }
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  console.log(
    `The staff API is at ${url}. Its users are alice (admin), bob and carol (payroll).
A browser can log in at ${url}/login.

# Log in with a password. The X-CS-Auth header holds a token, and the jar gets a cookie.
curl -i -c /tmp/cansec.jar -u bob:bob-password ${url}/me

# Come back with the token, or with the cookie.
TOKEN=$(curl -si -u bob:bob-password ${url}/me | grep -i '^x-cs-auth' | cut -d' ' -f3)
curl -H "Authorization: Bearer $TOKEN" ${url}/me
curl -b /tmp/cansec.jar ${url}/me

# A guard shows Bob his own record and not Alice's. The rule file does the same for pay slips.
curl -b /tmp/cansec.jar ${url}/staff/bob
curl -b /tmp/cansec.jar ${url}/staff/alice
curl -b /tmp/cansec.jar ${url}/slips/2
curl -b /tmp/cansec.jar ${url}/slips/1

# Log out, and the cookie opens nothing.
curl -b /tmp/cansec.jar -X POST ${url}/logout
curl -b /tmp/cansec.jar ${url}/me

# The token came from a second login. Log out everywhere, and it opens nothing either.
curl -u bob:bob-password -X POST ${url}/logout-everywhere
curl -H "Authorization: Bearer $TOKEN" ${url}/me
`.replaceAll(/^curl (?!-i)/gm, "curl -w '\\n' "),
  );
});
