import { register, verifyEmail } from "../flows/register.js";
import { findLink } from "../one-time.js";
import { EMAIL, NEW_PASSWORD } from "./fields.js";
import { type Field, form, links } from "./forms.js";
import { type Pages, withRetry } from "./page.js";
import { redirect } from "./visit.js";

const FIRST_PASSWORD: Field = { ...NEW_PASSWORD, label: "field.password" };

export const REGISTRATION_PAGES: Pages = {
  register: withRetry({
    show: (visit) =>
      visit.page(
        "register.title",
        form(visit, { fields: [EMAIL, FIRST_PASSWORD], submit: "register.title" }),
        links(visit.link("login", "login.title")),
      ),
    async submit(visit) {
      await register(visit.context, visit.exchange, visit.body);
      return redirect(visit.pathOf("register/sent"));
    },
  }),
  "register/sent": {
    show: (visit) =>
      visit.page("sent.title", visit.paragraph("sent.register"), links(visit.link("login", "login.title"))),
  },
  "verify-email": withRetry({
    async show(visit) {
      const token = visit.carried("token") ?? "";
      const { owner: email } = await findLink(visit.context, token, "register");
      // It is the next step, and no mistake of the visitor's.
      const isAsked = visit.problem?.code === "password-required";
      if (isAsked) visit.problem = undefined;
      return visit.page(
        "verify.title",
        visit.paragraph("verify.intro", { email }),
        isAsked && visit.paragraph("password-required"),
        form(visit, {
          fields: [(isAsked || "password" in visit.body) && FIRST_PASSWORD],
          hidden: { token },
          account: email,
          submit: "verify.title",
        }),
      );
    },
    async submit(visit) {
      await verifyEmail(visit.context, visit.exchange, visit.body);
      return visit.finish("login", "verified");
    },
  }),
};
