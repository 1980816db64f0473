import type { Answer } from "../../site/answers.js";
import type { Caller } from "../caller.js";
import { type DeviceView, listDevices } from "../flows/devices.js";
import { type KeyView, listKeys } from "../flows/keys.js";
import { profileOf } from "../flows/profile.js";
import { form, links } from "./forms.js";
import { type Content, type Html, html } from "./html.js";
import type { TextKey } from "./texts.js";
import { readUserAgent } from "./user-agent.js";
import type { Visit } from "./visit.js";

interface Item {
  readonly id: string;
  readonly name: string;
  readonly details: readonly (string | null | false)[];
  readonly button: { readonly action: string; readonly label: TextKey } | undefined;
}

function item(visit: Visit, { id, name, details, button }: Item): Html {
  const about = html`<div id="item-${id}"><bdi>${name}</bdi> <span class="hint">${details.filter(Boolean).join(" · ")}</span></div>`;
  const action =
    button &&
    html`<form method="post" action="${visit.pathOf(button.action)}"><input type="hidden" name="id" value="${id}"><button aria-describedby="item-${id}">${visit.say(button.label)}</button></form>`;
  return html`<li>${about}${action}</li>\n`;
}

function deviceItem(visit: Visit, device: DeviceView & { current: boolean }): Html {
  const { id, userAgent, address, createdAt, remembered, current } = device;
  const known = readUserAgent(userAgent ?? "");
  return item(visit, {
    id,
    name: known ? visit.say("devices.name", known) : userAgent || visit.say("devices.unknown"),
    details: [
      current && visit.say("devices.current"),
      visit.say("devices.since", { time: visit.wording.time(createdAt) }),
      address,
      remembered && visit.say("devices.remembered"),
    ],
    button: current ? undefined : { action: "devices/end", label: "devices.end" },
  });
}

const keyItem = (visit: Visit, { id, name, roles, expiresAt }: KeyView): Html =>
  item(visit, {
    id,
    name,
    details: [
      roles ? roles.join(", ") || visit.say("keys.noRoles") : visit.say("keys.allRoles"),
      visit.say("keys.expires", { time: visit.wording.time(expiresAt) }),
    ],
    button: { action: "keys/remove", label: "keys.remove" },
  });

const list = (items: readonly Html[]): Content =>
  items.length > 0 && html`<ul class="items">\n${items}</ul>\n`;

export async function showAccount(visit: Visit, caller: Caller): Promise<Answer> {
  const { context } = visit;
  const [{ email, secondFactor, recoveryCodes }, devices, keys] = await Promise.all([
    profileOf(context, caller),
    listDevices(context, caller),
    listKeys(context, caller.holder.id),
  ]);
  const section = (heading: TextKey, content: Content, ...actions: Content[]): Html =>
    html`<section>\n<h2>${visit.say(heading)}</h2>\n${content}${links(actions)}</section>\n`;
  return visit.page(
    "account.title",
    section(
      "field.email",
      html`<p>${email ?? visit.say("email.none")}</p>\n`,
      visit.link("email", "email.title"),
    ),
    section("field.password", undefined, visit.link("password", "password.title")),
    section(
      "totp.heading",
      visit.paragraph(secondFactor ? "totp.on" : "totp.off", { count: String(recoveryCodes) }),
      secondFactor
        ? [visit.link("recovery-codes", "recovery.renew"), visit.link("totp/remove", "totp.remove")]
        : visit.link("totp", "totp.title"),
    ),
    section(
      "devices.heading",
      list(devices.map((device) => deviceItem(visit, device))),
      visit.link("devices/end-others", "devices.endOthers"),
    ),
    context.options.keys !== false &&
      section(
        "keys.heading",
        list(keys.map((key) => keyItem(visit, key))) || visit.paragraph("keys.none"),
        visit.link("keys", "keys.title"),
      ),
    form(visit, { action: "logout", submit: "logout.title" }),
  );
}
