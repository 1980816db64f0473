import { createRequire } from "node:module";
import { Argument, Command, InvalidArgumentError, Option } from "commander";
import { type ExitCode, Failure } from "./failure.js";
import { safe } from "./output.js";

// Each command is loaded when it runs, so `check` loads no SQL.

type Finish = (code: ExitCode) => void;

const examples = (...lines: string[]): string =>
  `\nExamples:\n${lines.map((line) => `  ${line}`).join("\n")}`;
const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];
const markdown = (): Option =>
  new Option("--markdown", "print Markdown, for a pull request").conflicts("json");

function seconds(text: string): number {
  if (Number(text) > 0 && Number(text) <= 3600) return Number(text);
  throw new InvalidArgumentError("Give a number of seconds, up to 3600.");
}

function command(parent: Command, usage: string, description: string, ...calls: string[]): Command {
  return parent
    .command(usage)
    .description(description)
    .option("--json", "print JSON")
    .addHelpText("after", examples(...calls));
}

function addRuleCommands(program: Command, finish: Finish): void {
  const onRules = (usage: string, description: string, ...calls: string[]): Command =>
    command(program, usage, description, ...calls)
      .option(
        "--init <json|@file>",
        "the roles, permissions, resources, fields, loader names and strict that the app gives to init()",
      )
      .option("--format", "add .:format? to every path, as the authorizer's option does");

  onRules(
    "check <files...>",
    "list every error in rule files, and warn of likely mistakes",
    "cansec check rules.yaml",
    "cansec check rules/*.yaml --init @roles.yaml --strict",
  )
    .option("--strict", "fail on a warning too")
    .action(async (files, options) =>
      finish(await (await import("./commands/check.js")).check(files, options)),
    );

  onRules(
    "explain <file> <method> <path>",
    "show what the rules say to one request, or to an action on a resource, and why",
    `cansec explain rules.yaml PUT /posts/7 --user '{"id":"ann","roles":["editor"]}'`,
    `cansec explain rules.yaml GET /slips/2 --user @bob.json --item '{"employee":"bob"}'`,
    "cansec explain rules.yaml read slips --user @bob.json --sql postgres",
  )
    .option("--user <json|@file>", "the user; leave it out for an anonymous caller")
    .option("--query <json|@file>", "the query, besides any in the path")
    .option("--body <json|@file>", "the parsed body")
    .option("--headers <json|@file>", "the headers")
    .option("--item <json|@file>", "what a loader would load, or the record")
    .option("--context <json|@file>", "what the rules on a resource read as context")
    .addOption(
      new Option("--sql <dialect>", "print the user's filter on a resource").choices([
        "postgres",
        "mysql",
        "sqlite",
      ]),
    )
    .option("--columns <json|@file>", "the columns for --sql, as toSql() takes them")
    .action(async (file, method, path, options) =>
      finish(await (await import("./commands/explain.js")).explain(file, method, path, options)),
    );

  onRules(
    "test <file> <cases>",
    "run a table of users, requests and expected statuses",
    "cansec test rules.yaml cases.yaml",
    "",
    "# cases.yaml",
    "users:",
    "  ann: { id: ann, roles: [editor] }",
    "cases:",
    "  - { user: ann, request: PUT /posts/7, status: 200 }",
    "  - { request: PUT /posts/7, status: 401 }",
  )
    .option("--strict", "fail on a rule that no case exercises too")
    .action(async (file, cases, options) =>
      finish(await (await import("./commands/test.js")).test(file, cases, options)),
    );

  onRules(
    "diff <old> <new>",
    "show who gains and who loses access between two rule files",
    "cansec diff old.yaml rules.yaml",
    "git show main:rules.yaml | cansec diff - rules.yaml --markdown",
  )
    .addOption(markdown())
    .action(async (old, next, options) =>
      finish(await (await import("./commands/diff.js")).diff(old, next, options)),
    );
}

function addDatabaseCommands(program: Command, finish: Finish): void {
  const db = program
    .command("db")
    .description("manage the roles, grants and accounts in a database")
    .addHelpText(
      "after",
      examples("export DATABASE_URL=sqlite:cansec.db", "cansec db migrate", "cansec db create-admin ann"),
    );
  const load = () => import("./commands/db.js");
  const onDatabase = (usage: string, description: string, ...calls: string[]): Command =>
    command(db, usage, description, ...calls)
      .addOption(
        new Option("--url <url>", "sqlite:cansec.db, postgres://…, mysql://… or mongodb://…").env(
          "DATABASE_URL",
        ),
      )
      .option("--prefix <prefix>", "the start of each table's name (default: cansec_)");

  onDatabase(
    "migrate",
    "make the tables, or bring them up to date",
    "cansec db migrate --url sqlite:cansec.db",
  ).action(async (options) => finish(await (await load()).migrate(options)));
  onDatabase(
    "export [file]",
    "write everything to a new file, or to standard output",
    "cansec db export backup.json",
  ).action(async (file, options) => finish(await (await load()).exportTo(file, options)));
  onDatabase(
    "import <file>",
    "import an export file, all of it or nothing",
    "cansec db import backup.json --replace",
  )
    .option("--replace", "replace what the directory holds")
    .action(async (file, options) => finish(await (await load()).importFrom(file, options)));
  onDatabase(
    "create-admin <username>",
    "create an administrator, with a password from a hidden prompt or standard input",
    "cansec db create-admin ann",
    "cansec db create-admin ann < password.txt",
  )
    .option("--role <role>", "the administrators' role", "admin")
    // The parser's own refusal would print the password.
    .allowUnknownOption()
    .allowExcessArguments()
    .action(async (login, options, { args }: Command) => {
      if (args.length > 1 || login.startsWith("-"))
        throw new Failure(
          "create-admin takes one username and the options in --help. A password is never an argument: type it at the prompt, or pipe it in.",
        );
      finish(await (await load()).createAdmin(login, options));
    });
  for (const [change, description] of [
    ["grant", "let a role do actions on resources"],
    ["revoke", "take grants back"],
  ] as const) {
    onDatabase(
      `${change} <role> <actions> <resources...>`,
      description,
      `cansec db ${change} editor GET,PUT /posts/:id`,
    ).action(async (role, actions, resources, options) =>
      finish(await (await load()).changeGrants(change, [role, actions, resources], options)),
    );
  }
  for (const [change, description] of [
    ["assign", "give roles to a user, by id or present address"],
    ["unassign", "take roles from a user"],
  ] as const) {
    onDatabase(
      `${change} <user> <roles...>`,
      description,
      `cansec db ${change} bob editor admin@orgs/1`,
    ).action(async (user, roles, options) =>
      finish(await (await load()).changeRoles(change, [user, roles], options)),
    );
  }
}

export function createProgram(finish: Finish): Command {
  const program = new Command("cansec")
    .description("Check, explain, test and review who can do what.")
    .version(createRequire(import.meta.url)("cansec/package.json").version)
    .exitOverride()
    .showHelpAfterError("Add --help for the usage and examples.")
    .configureOutput({ outputError: (text, write) => write(text.split("\n").map(safe).join("\n")) })
    .addHelpText(
      "after",
      `${examples(
        "cansec check rules.yaml",
        `cansec explain rules.yaml PUT /posts/7 --user '{"roles":["editor"]}'`,
        "cansec test rules.yaml cases.yaml",
        "cansec routes app.js --strict",
        "cansec diff old.yaml rules.yaml --markdown",
      )}\n\nExit codes: 0 for success, 1 for a problem found, 2 for wrong usage or a missing file.`,
    );

  addRuleCommands(program, finish);

  command(
    program,
    "routes <app>",
    "list an app's routes, their guards, and which roles reach them",
    "cansec routes app.js --strict",
    "cansec routes src/app.ts --import tsx --export buildApp --markdown",
  )
    .addOption(markdown())
    .option("--strict", "fail on an unguarded route or a warning")
    .option("--role <role>", "show this role in place of those found; may be repeated", collect)
    .option("--export <name>", "the export that is the app, or builds it")
    .option("--import <module>", "load this first, as node --import does; may be repeated", collect)
    .option("--env-file <file>", "give the app these variables, as node --env-file does")
    .option("--timeout <seconds>", "how long the app may take to load", seconds, 30)
    .action(async (app, options) =>
      finish(await (await import("./commands/routes.js")).routes(app, options)),
    );

  command(
    program,
    "keygen",
    "make a session key or a key pair, for an env file",
    "cansec keygen >> .env",
    "cansec keygen ed25519 --out keys.env",
  )
    .addArgument(
      new Argument("[kind]", "the kind of key")
        .choices(["session", "ed25519", "ec", "rsa"])
        .default("session"),
    )
    .option("--out <file>", "write to a file that does not exist yet")
    .action(async (kind, options) => finish((await import("./commands/keygen.js")).keygen(kind, options)));

  addDatabaseCommands(program, finish);
  return program;
}
