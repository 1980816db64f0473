import { type Instance, instanceOf } from "../accounts/instance.js";
import type { MountedAccounts } from "../accounts/mounted.js";
import { ANYTHING, checkOptions, type OptionType, startUpWarn } from "../app-code/option-checks.js";
import { badOption, kindOf } from "../core/errors.js";
import type { Check } from "../core/exchange.js";
import { type DirectoryInternals, directoryInternalsOf } from "../directory/internals.js";
import type { Directory } from "../directory/types.js";
import { readNames } from "../guards/arguments.js";
import { type Guard, guardOf } from "../guards/guard.js";
import { platformOf } from "../inspection/apps/nest.js";
import { isApp } from "../inspection/routes.js";
import { scopeParams } from "../roles/wanted-roles.js";
import { MOUNT_PATH } from "../site/hosts.js";
import type { Names } from "../support/one-or-more.js";
import type { Toolkit } from "../toolkit/instance.js";
import { internalsOf } from "../toolkit/internals.js";
import type { Callbacks } from "../toolkit/options.js";

/** What `admin()` takes after the instance. */
export interface AdminOptions {
  /** Who may use the console. One of the roles is enough, and its holder can change everything. */
  roles: Names;
  /** Where the console answers, for a framework that does not mount middleware at a path. */
  path?: string | undefined;
  /** The app whose routes the grid and "Why?" read. restify and Hono need it: on the others a request leads to its app. */
  app?: object | undefined;
}

/** The instance and the options, as the console's parts use them. */
export interface Settings extends Instance {
  readonly cansec: Toolkit<unknown, object, Callbacks>;
  readonly directory: Directory;
  readonly directoryInternals: DirectoryInternals;
  readonly roles: readonly string[];
  /** With no final slash, so it is empty for the mount point itself. */
  readonly path: string;
  readonly app: object | undefined;
}

const OPTIONS: Record<keyof AdminOptions, OptionType> = {
  roles: ANYTHING,
  path: MOUNT_PATH,
  app: { expected: "an Express, restify, Koa, Fastify or Hono app", accepts: isApp },
};

export const checkOf = (middleware: object): Check => (guardOf(middleware) as Guard).check;

/** Some users come from another authenticator, and so have no account. */
export const hasForeignUsers = ({ options }: Settings): boolean =>
  Boolean(options.userFrom || options.trustedIssuers?.length);

/** Ask for each request, since `accounts()` may be mounted after the console. */
export const mountedOn = ({ mounted }: Settings): MountedAccounts | undefined =>
  mounted.accounts as MountedAccounts | undefined;

export function readSettings(cansec: unknown, options: AdminOptions | undefined): Settings {
  const internals = internalsOf(cansec);
  if (!internals) throw badOption(`admin() takes what init() gives, but got ${kindOf(cansec)} that is not.`);
  checkOptions("admin()", options ?? {}, OPTIONS, startUpWarn(internals.options));
  if (options?.roles === undefined)
    throw badOption(
      `admin() needs "roles", to say who may use the console: admin(cansec, { roles: "admin" }).`,
    );
  const roles = readNames(`the option "roles" of admin()`, options.roles);
  const partial = roles.find((role) => scopeParams(role).length > 0);
  if (partial) {
    throw badOption(
      `the console changes the whole directory, so the role ${JSON.stringify(partial)} of admin() can have no parameter.`,
    );
  }
  const { directory } = internals.options;
  const directoryInternals = directoryInternalsOf(directory);
  if (!directoryInternals) {
    throw badOption(
      `admin() needs an instance with a directory: init({ directory: await openDirectory("sqlite:cansec.db") }).`,
    );
  }
  return {
    ...instanceOf(cansec),
    cansec: cansec as Settings["cansec"],
    directory: directory as Directory,
    directoryInternals,
    roles,
    path: options.path?.replace(/\/$/, "") ?? "",
    app: platformOf(options.app ?? undefined),
  };
}
