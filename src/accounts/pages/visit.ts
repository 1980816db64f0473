import type { Exchange } from "../../core/exchange.js";
import type { Answer, Rejection } from "../../site/answers.js";
import { queryOf } from "../../site/input.js";
import { type Fields, ownField } from "../../support/fields.js";
import type { Context } from "../context.js";
import { type Content, type Html, html } from "./html.js";
import type { Layout } from "./layout.js";
import type { AccountPagesOptions } from "./options.js";
import { localPath } from "./return-path.js";
import { isTextKey, type TextKey } from "./texts.js";
import type { Wording } from "./wording.js";

/** What the pages of one mount share. */
export interface Setting {
  readonly context: Context;
  readonly options: AccountPagesOptions;
  readonly layout: Layout;
  readonly wordingFor: (acceptLanguage?: string) => Wording;
}

type Query = Readonly<Record<string, string | undefined>>;
type Notice<Key = TextKey> = Key extends `done.${infer Name}` ? Name : never;

export const redirect = (Location: string): Answer => ({
  status: 303,
  type: "text/plain",
  body: "",
  headers: { Location },
});

/** One request for a page. */
export class Visit {
  readonly context: Context;
  readonly wording: Wording;
  private readonly query: URLSearchParams;
  /** The form that was sent. */
  body: Fields = {};
  /** Why that form was refused. */
  problem: Rejection | undefined;

  constructor(
    private readonly setting: Setting,
    readonly exchange: Exchange,
    /** The page's path below the mount point. */
    readonly name: string,
  ) {
    this.context = setting.context;
    this.wording = setting.wordingFor(exchange.header("accept-language"));
    this.query = queryOf(exchange);
  }

  say(key: TextKey, values?: Readonly<Record<string, string>>): string {
    return this.wording.say(key, values);
  }

  /** A value that comes in a link's query, and goes on in a hidden field. */
  carried(name: string): string | undefined {
    const value = ownField(this.body, name) ?? this.query.get(name);
    return typeof value === "string" ? value : undefined;
  }

  get returnPath(): string | undefined {
    return localPath(this.carried("return"));
  }

  /** Where a login leads. */
  get destination(): string {
    return this.returnPath ?? localPath(this.setting.options.afterLogin) ?? this.pathOf("");
  }

  pathOf(page: string, query: Query = {}): string {
    const given = Object.entries(query).filter((pair): pair is [string, string] => pair[1] !== undefined);
    return this.context.links.pathOf(page) + (given.length > 0 ? `?${new URLSearchParams(given)}` : "");
  }

  link(page: string, label: TextKey, query?: Query): Html {
    return html`<a href="${this.pathOf(page, query)}">${this.say(label)}</a>`;
  }

  paragraph(key: TextKey, values?: Readonly<Record<string, string>>): Html {
    return html`<p>${this.say(key, values)}</p>\n`;
  }

  /** Ends a form's work with a page that can be reloaded, and that says what was done. */
  finish(page: string, done: Notice): Answer {
    return redirect(this.pathOf(page, { done }));
  }

  page(heading: TextKey, ...content: Content[]): Answer {
    const { wording, problem } = this;
    const [title, done] = [this.say(heading), `done.${this.query.get("done")}`];
    const notice = isTextKey(done) && html`<p class="notice" role="status">${this.say(done)}</p>\n`;
    const document = {
      wording,
      title: problem ? this.say("page.errorTitle", { title }) : title,
      name: this.name.replaceAll("/", "-") || "account",
      content: [html`<h1>${title}</h1>\n`, notice, content],
    };
    return this.setting.layout(document, problem?.status ?? 200, problem?.headers);
  }
}
