import { type Answer, Rejection, toRejection } from "../../site/answers.js";
import { challengeCookie } from "../cookies.js";
import { has } from "../fields.js";
import { type LoggedIn, logIn, logInWithCode } from "../flows/login.js";
import { logOut } from "../flows/refresh.js";
import { CODE, EMAIL, PASSWORD } from "./fields.js";
import { form, links } from "./forms.js";
import { html } from "./html.js";
import { type Pages, withRetry } from "./page.js";
import { presentCaller, remember, rememberedCaller, rememberedToken, rememberInstead } from "./remember.js";
import { TEXTS } from "./texts.js";
import { redirect, type Visit } from "./visit.js";

function needPlaceForLogin({ context: { logins, internals }, exchange }: Visit): void {
  if (logins.canKeepLogin(exchange)) return;
  internals.adapterSettings.warnOnce(
    "accounts-no-session",
    `The login page of accounts() has nowhere to keep a login. Give init() "tokenCookie: true", or mount session middleware before accounts(). For the JSON API alone, give accounts() "pages: false".`,
  );
  throw new Rejection(500, "no-session", TEXTS["no-session"]);
}

function loginForm(visit: Visit, knownAs?: string): Answer {
  const input = { ...EMAIL.input, ...(knownAs && { value: knownAs }) };
  return visit.page(
    "login.title",
    knownAs && visit.paragraph("login.again"),
    form(visit, {
      action: "login",
      fields: [
        { ...EMAIL, label: "field.username", input },
        PASSWORD,
        { name: "remember", label: "field.remember", input: { type: "checkbox" } },
      ],
      hidden: { return: visit.returnPath },
      submit: "login.title",
    }),
    links(
      visit.link("forgot", "login.forgot"),
      Boolean(visit.context.options.register) && visit.link("register", "register.title"),
    ),
  );
}

const codeForm = (visit: Visit, challenge: string): Answer =>
  visit.page(
    "login.code",
    form(visit, {
      action: "login/code",
      fields: [{ ...CODE, input: { ...CODE.input, autofocus: !visit.problem } }],
      hidden: { challenge, return: visit.returnPath },
      submit: "login.title",
    }),
  );

const nextPath = (visit: Visit, owesSecondFactor = false): string =>
  owesSecondFactor ? visit.pathOf("totp", { return: visit.destination }) : visit.destination;

async function enter(visit: Visit, loggedIn: LoggedIn): Promise<Answer> {
  await rememberInstead(visit, loggedIn);
  return redirect(nextPath(visit, loggedIn.secondFactorRequired));
}

/** Redirects that began on another site carry no `SameSite=Strict` cookie, and would come back here for ever. */
function goOn(visit: Visit, path: string): Answer {
  if (visit.exchange.header("sec-fetch-site") !== "cross-site") return redirect(path);
  const page = visit.page("login.title", links(html`<a href="${path}">${visit.say("page.continue")}</a>`));
  return { ...page, headers: { ...page.headers, Refresh: `0; url=${path}` } };
}

async function showLogin(visit: Visit): Promise<Answer> {
  needPlaceForLogin(visit);
  if (visit.problem) return loginForm(visit);
  const present = await presentCaller(visit).catch((error) => {
    if (toRejection(error).code !== "not-an-account") throw error;
  });
  // A guard that sent a logged-in user here wants a new login, and would only send them back.
  if (present && !present.owesSecondFactor) {
    const { address, username } = present.holder;
    if (rememberedToken(visit)) visit.body = { remember: "true" };
    return loginForm(visit, visit.returnPath && (address ?? username));
  }
  const caller = present ?? (await rememberedCaller(visit));
  return caller ? goOn(visit, nextPath(visit, caller.owesSecondFactor)) : loginForm(visit);
}

export const LOGIN_PAGES: Pages = {
  login: withRetry({
    show: showLogin,
    async submit(visit) {
      const { context, exchange, body } = visit;
      needPlaceForLogin(visit);
      const result = await logIn(context, exchange, { ...body, remember: has(body, "remember") });
      return "challenge" in result ? codeForm(visit, result.challenge) : enter(visit, result);
    },
  }),
  "login/code": withRetry({
    show(visit) {
      if (!visit.problem) {
        const handedOver = challengeCookie(visit.context).read(visit.exchange);
        return handedOver
          ? codeForm(visit, handedOver)
          : redirect(visit.pathOf("login", { return: visit.returnPath }));
      }
      const challenge = visit.problem.code !== "invalid-challenge" && visit.carried("challenge");
      return challenge ? codeForm(visit, challenge) : loginForm(visit);
    },
    async submit(visit) {
      needPlaceForLogin(visit);
      const loggedIn = await logInWithCode(visit.context, visit.exchange, visit.body);
      const cookie = challengeCookie(visit.context);
      if (cookie.read(visit.exchange)) cookie.write(visit.exchange, undefined);
      return enter(visit, loggedIn);
    },
  }),
  logout: withRetry({
    show: (visit) => visit.page("logout.title", form(visit, { submit: "logout.title" })),
    async submit(visit) {
      remember(visit);
      await logOut(visit.context, visit.exchange, { refreshToken: rememberedToken(visit) });
      return visit.finish("login", "logout");
    },
  }),
};
