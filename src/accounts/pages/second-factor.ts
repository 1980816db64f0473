import type { Answer } from "../../site/answers.js";
import type { Caller } from "../caller.js";
import { beginTotp, confirmTotp, newRecoveryCodes, removeTotp } from "../flows/totp.js";
import { rejection } from "../rejections.js";
import { qrOf } from "../second-factor/qr.js";
import { describeSecondFactor } from "../second-factor/state.js";
import { changeForm } from "./change.js";
import { CODE, PASSWORD } from "./fields.js";
import { form, links } from "./forms.js";
import { html } from "./html.js";
import { ownPage, type Pages } from "./page.js";
import { remember } from "./remember.js";
import type { Visit } from "./visit.js";

/** No longer than the largest QR code holds. */
const SETUP_URI = /^(?=[!-~]{1,2900}$)otpauth:\/\/totp\/.*[?&]secret=([A-Z2-7]+)/;

async function askForPassword(visit: Visit, caller: Caller): Promise<Answer> {
  if ((await describeSecondFactor(visit.context, caller.holder.id)).secondFactor)
    throw rejection("second-factor-on");
  return changeForm({
    title: "totp.title",
    intro: caller.owesSecondFactor ? "totp.required" : "totp.intro",
    action: "totp",
    fields: [PASSWORD],
    hidden: { return: visit.returnPath },
    submit: "page.continue",
  })(visit, caller);
}

/** The form brings the URI back for a second try. To read it from the database would show it without the password. */
function setupForm(visit: Visit, uri: string, secret: string): Answer {
  return visit.page(
    "totp.title",
    visit.paragraph("totp.scan"),
    html`<img class="qr" src="${qrOf(uri)}" alt="${visit.say("totp.qr")}" width="240" height="240">\n`,
    visit.paragraph("totp.secret"),
    html`<code class="secret" dir="ltr">${secret.replace(/.{4}(?!$)/g, "$& ")}</code>\n`,
    form(visit, {
      action: "totp/confirm",
      fields: [{ ...CODE, hint: "field.firstCode.hint", input: { ...CODE.input, inputmode: "numeric" } }],
      hidden: { uri, return: visit.returnPath },
      submit: "totp.title",
    }),
  );
}

const showCodes = (visit: Visit, { recoveryCodes }: { recoveryCodes: string[] }): Answer =>
  visit.page(
    "recovery.title",
    visit.paragraph("recovery.intro"),
    html`<ul class="secret" dir="ltr">${recoveryCodes.map((code) => html`<li>${code}</li>`)}</ul>\n`,
    links(html`<a href="${visit.returnPath ?? visit.pathOf("")}">${visit.say("page.continue")}</a>`),
  );

export const SECOND_FACTOR_PAGES: Pages = {
  totp: ownPage(
    {
      show: askForPassword,
      async submit(visit, caller) {
        const { uri, secret } = await beginTotp(visit.context, caller, visit.body);
        return setupForm(visit, uri, secret);
      },
    },
    true,
  ),
  "totp/confirm": ownPage(
    {
      show(visit, caller) {
        const canRetry = visit.problem && visit.problem.code !== "no-enrolment";
        const uri = canRetry ? String(visit.body.uri) : "";
        const secret = SETUP_URI.exec(uri)?.[1];
        return secret ? setupForm(visit, uri, secret) : askForPassword(visit, caller);
      },
      submit: async (visit, caller) => showCodes(visit, await confirmTotp(visit.context, caller, visit.body)),
    },
    true,
  ),
  "totp/remove": ownPage({
    show: changeForm({ title: "totp.remove", intro: "totp.remove.intro", fields: [PASSWORD, CODE] }),
    async submit(visit, caller) {
      remember(visit, await removeTotp(visit.context, caller, visit.body));
      return visit.finish("", "totpRemoved");
    },
  }),
  "recovery-codes": ownPage({
    show: changeForm({ title: "recovery.renew", intro: "recovery.renew.intro", fields: [PASSWORD, CODE] }),
    submit: async (visit, caller) =>
      showCodes(visit, await newRecoveryCodes(visit.context, caller, visit.body)),
  }),
};
