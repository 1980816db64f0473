import { forgot, reset } from "../flows/reset.js";
import { findLink } from "../one-time.js";
import { EMAIL, NEW_PASSWORD } from "./fields.js";
import { form, links } from "./forms.js";
import { type Pages, withRetry } from "./page.js";
import { redirect } from "./visit.js";

export const RESET_PAGES: Pages = {
  forgot: withRetry({
    show: (visit) =>
      visit.page(
        "forgot.title",
        visit.paragraph("forgot.intro"),
        form(visit, { fields: [EMAIL], submit: "forgot.submit" }),
        links(visit.link("login", "login.title")),
      ),
    async submit(visit) {
      await forgot(visit.context, visit.exchange, visit.body);
      return redirect(visit.pathOf("forgot/sent"));
    },
  }),
  "forgot/sent": {
    show: (visit) =>
      visit.page("sent.title", visit.paragraph("sent.forgot"), links(visit.link("login", "login.title"))),
  },
  reset: withRetry({
    async show(visit) {
      const token = visit.carried("token") ?? "";
      const link = await findLink(visit.context, token, "reset", "claim");
      const email = link.purpose === "claim" ? link.owner : link.details.address;
      return visit.page(
        "reset.title",
        visit.paragraph("reset.intro", { email }),
        form(visit, { fields: [NEW_PASSWORD], hidden: { token }, account: email, submit: "reset.submit" }),
      );
    },
    async submit(visit) {
      await reset(visit.context, visit.body);
      return visit.finish("login", "reset");
    },
  }),
};
