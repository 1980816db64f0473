import type { Exchange } from "../core/exchange.js";
import { type Answer, json } from "../site/answers.js";
import { readJson } from "../site/body.js";
import type { Host } from "../site/hosts.js";
import type { Fields } from "../support/fields.js";
import { type Caller, callerOf } from "./caller.js";
import type { Context } from "./context.js";
import { endDevice, listDevices } from "./flows/devices.js";
import { createKey, listKeys, removeKey } from "./flows/keys.js";
import { logIn, logInWithCode } from "./flows/login.js";
import { changeEmail, changePassword, confirmEmail, endOtherDevices, profileOf } from "./flows/profile.js";
import { logOut, refresh } from "./flows/refresh.js";
import { register, verifyEmail } from "./flows/register.js";
import { forgot, reset } from "./flows/reset.js";
import { beginTotp, confirmTotp, newRecoveryCodes, removeTotp } from "./flows/totp.js";
import type { Routes } from "./routes.js";

type Flow = (context: Context, exchange: Exchange, body: Fields) => Promise<unknown>;
type OwnFlow = (context: Context, caller: Caller, body: Fields) => Promise<unknown>;

const own =
  (flow: OwnFlow, mayOwe = false): Flow =>
  async (context, exchange, body) =>
    flow(context, await callerOf(context, exchange, mayOwe), body);

const READS: Readonly<Record<string, Flow>> = {
  me: own(profileOf, true),
  devices: own(async (context, caller) => ({ items: await listDevices(context, caller) })),
  keys: own(async (context, { holder }) => ({ items: await listKeys(context, holder.id) })),
};

const CHANGES: Readonly<Record<string, Flow>> = {
  login: logIn,
  "login/code": logInWithCode,
  refresh,
  logout: logOut,
  forgot,
  reset: (context, _exchange, body) => reset(context, body),
  password: own(changePassword),
  email: own(changeEmail),
  "email/confirm": own(confirmEmail),
  totp: own(beginTotp, true),
  "totp/confirm": own(confirmTotp, true),
  "totp/remove": own(removeTotp),
  "recovery-codes": own(newRecoveryCodes),
  "devices/end": own(endDevice),
  "devices/end-others": own(endOtherDevices),
  keys: own(createKey),
  "keys/remove": own((context, { holder }, body) => removeKey(context, holder.id, body)),
};

const REGISTRATION: Readonly<Record<string, Flow>> = { register, "verify-email": verifyEmail };

/** These only take a request for a mail. */
const ACCEPTED = new Set(["register", "forgot", "email"]);

/** The JSON API. A body is read whole before the caller is looked up, so nobody can hold one back past a logout. */
export function apiRoutes(context: Context, host: Host): Routes {
  const routes: Record<string, Routes[string]> = {};
  for (const [name, flow] of Object.entries({ ...CHANGES, ...(context.options.register && REGISTRATION) })) {
    async function POST(exchange: Exchange): Promise<Answer> {
      const body = await readJson(exchange, () => host.readBody(exchange));
      return json((await flow(context, exchange, body)) ?? {}, ACCEPTED.has(name) ? 202 : 200);
    }
    routes[`/api/${name}`] = { POST };
  }
  for (const [name, flow] of Object.entries(READS))
    routes[`/api/${name}`] = {
      ...routes[`/api/${name}`],
      GET: async (exchange) => json(await flow(context, exchange, {})),
    };
  if (context.options.keys === false)
    for (const path of ["/api/keys", "/api/keys/remove"]) delete routes[path];
  return routes;
}
