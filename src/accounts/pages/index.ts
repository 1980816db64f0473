import type { Exchange } from "../../core/exchange.js";
import { type Answer, toRejection } from "../../site/answers.js";
import { readForm } from "../../site/body.js";
import type { Host } from "../../site/hosts.js";
import { isObject } from "../../support/fields.js";
import type { Context } from "../context.js";
import type { Part, Routes } from "../routes.js";
import { alert, links } from "./forms.js";
import { KEY_PAGES } from "./keys.js";
import { createLayout } from "./layout.js";
import { LOGIN_PAGES } from "./login.js";
import type { AccountPagesOptions } from "./options.js";
import { showAccount } from "./overview.js";
import { ownPage, type Page, type Pages } from "./page.js";
import { PROFILE_PAGES } from "./profile.js";
import { REGISTRATION_PAGES } from "./register.js";
import { RESET_PAGES } from "./reset.js";
import { SECOND_FACTOR_PAGES } from "./second-factor.js";
import { type Setting, Visit } from "./visit.js";
import { createWordings } from "./wording.js";

function problemPage(visit: Visit, error: unknown): Answer {
  visit.problem = toRejection(error);
  const { code } = visit.problem;
  const newLink = code === "invalid-link" && [
    visit.link("forgot", "forgot.title"),
    Boolean(visit.context.options.register) && visit.link("register", "register.title"),
  ];
  return visit.page(
    "page.problem",
    alert(visit),
    code !== "no-session" && links(visit.link("", "account.title"), newLink),
  );
}

/** Plain HTML forms on the same flows as the API. A body is read whole before the caller is looked up, as there. */
export function createPages(context: Context, host: Host): Part {
  const options: AccountPagesOptions = isObject(context.options.pages) ? context.options.pages : {};
  const setting: Setting = {
    context,
    options,
    layout: createLayout(context.name, options.stylesheet),
    wordingFor: createWordings(options),
  };
  const pages: Pages = {
    "": ownPage({ show: showAccount }),
    ...LOGIN_PAGES,
    ...(context.options.register && REGISTRATION_PAGES),
    ...RESET_PAGES,
    ...PROFILE_PAGES,
    ...SECOND_FACTOR_PAGES,
    ...(context.options.keys !== false && KEY_PAGES),
  };

  function routeOf(name: string, { show, submit }: Page): Routes[string] {
    const GET = async (exchange: Exchange) => show(new Visit(setting, exchange, name));
    if (!submit) return { GET };
    return {
      GET,
      async POST(exchange) {
        const visit = new Visit(setting, exchange, name);
        visit.body = await readForm(exchange, () => host.readBody(exchange));
        return submit(visit);
      },
    };
  }

  return {
    routes: Object.fromEntries(
      Object.entries(pages).map(([name, page]) => [`/${name}`, routeOf(name, page)]),
    ),
    answerTo: (error, exchange) => problemPage(new Visit(setting, exchange, "problem"), error),
  };
}
