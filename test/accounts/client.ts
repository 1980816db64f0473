import { bearer } from "../support/users.js";
import { BOB, codeOf, PASSWORD } from "./support.js";

/** What `journey` needs, for a server in another process. */
export function clientOf(server, mail) {
  const headersOf = (token) => (token ? bearer(token) : {});
  const post = (name, body = {}, token = undefined) =>
    server.post(`/account/api/${name}`).set(headersOf(token)).send(body);
  const ask = async (name, body, token = undefined) => (await post(name, body, token).expect(200)).body;
  return {
    post,
    mail,
    get: (name, token) => server.get(`/account/api/${name}`).set(headersOf(token)),
    status: async (token) => (await server.get("/me").set(headersOf(token))).status,
    logIn: (email, password = PASSWORD, more = {}) => ask("login", { email, password, ...more }),
    newKey: (token) => ask("keys", { name: "ci", password: PASSWORD }, token),
    async signUp() {
      await post("register", { email: BOB, password: PASSWORD }).expect(202);
      await ask("verify-email", { token: (await mail("verify-email", BOB)).token, password: PASSWORD });
    },
    async resetToken(email) {
      await post("forgot", { email }).expect(202);
      return (await mail("reset", email)).token;
    },
    async addTotp(token) {
      const { secret } = await ask("totp", { password: PASSWORD }, token);
      return { secret, ...(await ask("totp/confirm", { code: codeOf(secret) }, token)) };
    },
  };
}
