import { Server } from "node:net";
import { setTimeout } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { CLI_LIMITS } from "../../core/limits.js";
import { platformOf } from "../../inspection/apps/nest.js";
import { assertGuarded } from "../../inspection/coverage.js";
import { isApp, listRoutesNow } from "../../inspection/routes.js";
import { isObject } from "../../support/fields.js";
import { didYouMean } from "../../support/nearest.js";
import { Failure } from "../failure.js";
import { type Watch, watchApps } from "./watch-apps.js";

export interface Apps {
  readonly apps: readonly unknown[];
  /** The module ended before it gave an app, as on its own `assertGuarded`, so later routes may be missing. */
  readonly stoppedEarly: boolean;
}

/** No other export is called unasked: it could be `dropTables`. */
const BUILDER = /^(?:(?:create|build|make|get|init|setup)?(?:app|application|server)|build)$/i;

export const isUnguarded = (error: unknown): error is Error =>
  isObject(error) && error.code === "CANSEC_UNGUARDED";

/** Express's sub-apps have a parent. */
const standsAlone = (app: unknown): boolean => !Reflect.get(app as object, "parent");

const fieldsOf = (value: unknown): [string, unknown][] =>
  isObject(value) || typeof value === "function" ? Object.entries(value) : [];

/** An app, a server, or an object that holds one. A router is an app only where there is no other. */
function appsIn(value: unknown, watch: Watch): unknown[] {
  const toApp = (one: unknown): unknown[] =>
    [one instanceof Server ? watch.appOf(one) : platformOf(one)].filter(isApp);
  if (toApp(value).length > 0) return toApp(value);
  const fields = fieldsOf(value);
  const named = fields
    .filter(([name]) => /^(?:default|app|server)$/.test(name))
    .flatMap(([, one]) => toApp(one));

  const others = fields.flatMap(([, one]) => toApp(one)).filter(standsAlone);
  const whole = others.filter((app) => watch.made().includes(app));
  return named.length > 0 ? named : whole.length > 0 ? whole : others;
}

async function build(name: string, builder: CallableFunction): Promise<unknown> {
  try {
    return await builder();
  } catch (error) {
    if (!(error instanceof TypeError) || builder.length === 0) throw error;
    throw new Failure(
      `Its export "${name}" was called with no arguments, and threw: ${error.message} Give the module that calls it.`,
    );
  }
}

async function exportedApps(file: string, name: string | undefined, watch: Watch): Promise<unknown[]> {
  const namespace = await import(pathToFileURL(file).href);
  // CommonJS arrives under `default`, and so does what a compiler made of an ES module.
  const main = await namespace.default;
  const exported = {
    default: main,
    ...(isApp(main) ? {} : Object.fromEntries(fieldsOf(main))),
    ...Object.fromEntries(fieldsOf(namespace).filter(([key]) => key !== "default")),
  };
  const fields = new Map(Object.entries(exported));
  if (name !== undefined && fields.get(name) === undefined)
    throw new Failure(`It has no export "${name}".${didYouMean(name, fields.keys())}`);
  const chosen = name === undefined ? exported : await fields.get(name);
  const ready = appsIn(chosen, watch);
  if (ready.length > 0 || (name === undefined && watch.listening.size > 0)) return ready;
  const candidates =
    name === undefined
      ? [...fields].filter(([key]) => key === "default" || BUILDER.test(key))
      : [[name, chosen]];
  for (const [key, value] of candidates) {
    const apps = appsIn(await (typeof value === "function" ? build(String(key), value) : value), watch);
    if (apps.length > 0) return apps;
  }
  return [];
}

/** Those whose own check fails, and with this very message where there is one. */
function failingCheck(apps: readonly unknown[], message?: string): unknown[] {
  return apps.filter((app) => {
    try {
      // Until a Fastify app is ready, this only adds a hook.
      assertGuarded(app);
      return false;
    } catch (error) {
      return (
        isUnguarded(error) &&
        (message ? error.message === message : listRoutesNow(app).length > 0 && standsAlone(app))
      );
    }
  });
}

/** Loads a module, and waits until it has nothing left to do, or for a while. Routes may come after `listen`. */
export function findApps(file: string, name: string | undefined): Promise<Apps> {
  return new Promise((resolve, reject) => {
    let exported: unknown[] | undefined;
    const watch = watchApps(() => void settleSoon());

    function found(): unknown[] {
      const listening = name !== undefined && exported?.length ? [] : [...watch.listening].map(watch.appOf);
      const known = [...new Set([...(exported ?? []), ...listening.filter(isApp)])];
      if (known.length > 0 || listening.length === 0) return known;
      // The server's handler is a function of the app's own, so only a lone app can be told to be the one.
      const made = watch.made().filter(standsAlone);
      return made.length === 1 ? made : [];
    }
    function settle(): void {
      if (found().length > 0) resolve({ apps: found(), stoppedEarly: false });
    }
    const settleSoon = (): unknown =>
      setTimeout(CLI_LIMITS.appSettleMs, undefined, { ref: false }).then(settle);

    function stop(error: unknown, message?: string): void {
      const apps = failingCheck(watch.made(), message);
      if (apps.length > 0) resolve({ apps, stoppedEarly: true });
      else reject(error);
    }
    const fail = (error: unknown): void => (isUnguarded(error) ? stop(error, error.message) : reject(error));

    // An app may catch the error of its assertGuarded(), and then end by itself.
    process.on("uncaughtException", fail);
    process.on("beforeExit", () => {
      settle();
      stop(
        new Failure(
          watch.listening.size > 0
            ? "It listens, but its server does not lead to its app, as with Hono. Export the app."
            : "It neither exports an app nor listens. Export the app or a function that builds it, and name that with --export.",
        ),
      );
    });
    process.exit = (code) => {
      const error = new Failure(`It called process.exit(${code ?? ""}) while it loaded.`);
      stop(error);
      throw error;
    };

    exportedApps(file, name, watch).then((apps) => {
      exported = apps;
      settleSoon();
    }, fail);
  });
}
