import {
  type CanActivate,
  type DynamicModule,
  type ExecutionContext,
  type FactoryProvider,
  Inject,
  Module,
  type ModuleMetadata,
} from "@nestjs/common";
import { APP_GUARD, ApplicationConfig, HttpAdapterHost, ModulesContainer } from "@nestjs/core";
import { RoutePathFactory } from "@nestjs/core/router/route-path-factory.js";
import {
  checkOptions,
  checkValue,
  FUNCTION,
  type OptionType,
  refuseOption,
} from "../../app-code/option-checks.js";
import { badCallback, badOption, kindOf } from "../../core/errors.js";
import { activate, activateValidate, nestFramework } from "../../frameworks/nest/adapter.js";
import { ROUTE_GUARDS, setNestApp } from "../../frameworks/nest/container.js";
import { routerOf } from "../../frameworks/node/express-routing.js";
import { isFastify } from "../../inspection/apps/fastify.js";
import { internalsOf } from "../internals.js";
import { Cansec, type GuardSource } from "./cansec.js";
import {
  createGuardTable,
  type GuardTable,
  isOpenHandler,
  NOT_HTTP_FIX,
  nameOfHandler,
} from "./route-guards.js";

/**
 * What `CansecModule.forRoot()` takes after the instance.
 * @example const options: CansecModuleOptions = { guards: [cansec.authorizer("rules.yaml")] };
 */
export interface CansecModuleOptions<User = unknown> {
  /** Guards for every route, which run before a controller's own. */
  guards?: readonly GuardSource<User>[] | undefined;
}

/**
 * What `CansecModule.forRootAsync()` takes.
 * @example const options: CansecModuleAsyncOptions = { useFactory: async () => init({ sessionKey: await readKey() }) };
 */
export interface CansecModuleAsyncOptions<User = unknown> extends CansecModuleOptions<User> {
  imports?: ModuleMetadata["imports"] | undefined;
  inject?: FactoryProvider["inject"] | undefined;
  /** Takes what `inject` names, and gives what `init()` gives. */
  useFactory: (...injected: never[]) => Cansec<User> | Promise<Cansec<User>>;
}

const LIST: OptionType = { expected: "an array", accepts: Array.isArray };

function readInstance(cansec: unknown): unknown {
  const internals = internalsOf(cansec);
  if (internals?.framework.name === nestFramework.name) return cansec;
  const got = internals ? "an instance from another entry point" : `${kindOf(cansec)} that is not one`;
  throw badOption(`CansecModule needs an instance from the init() of "cansec/nest", but got ${got}.`);
}

function guardTableFor(cansec: Cansec, guards: readonly unknown[], modules: ModulesContainer): GuardTable {
  if ([...modules.values()].filter(({ providers }) => providers.has(ROUTE_GUARDS)).length > 1)
    throw badOption(
      "CansecModule is imported more than once. It is global, so import it in the root module only.",
    );
  return createGuardTable(cansec, guards, modules);
}

const FINDS_USER = Symbol.for("cansec.nest.findsUser");

/** Goes before the app's own global guards, or one that refuses a suspended user would see nobody. */
const userFinder = (table: GuardTable, cansec: Cansec): CanActivate => ({
  async canActivate(context: ExecutionContext) {
    const chain = context.getType() === "http" && table.forHandler(context.getClass(), context.getHandler());
    if (!chain) return true;
    const [request, response] = context.getArgs();
    if (!internalsOf(cansec)?.options.userFrom) return activateValidate(chain, request, response);
    // One of those guards may be the other authenticator, so nothing is refused yet. `validate` runs again after it.
    await cansec.authenticate(request).catch(() => {});
    return true;
  },
});

const globalGuard = (table: GuardTable, cansec: Cansec): CanActivate & { [FINDS_USER]: CanActivate } => ({
  [FINDS_USER]: userFinder(table, cansec),
  canActivate(context: ExecutionContext) {
    const [type, handler] = [context.getClass(), context.getHandler()];
    if (context.getType() === "http") {
      const chain = table.forHandler(type, handler);
      if (chain) return activate(chain, context.getArgByIndex(0), context.getArgByIndex(1));
    }
    const name = nameOfHandler(type, handler);
    if (name !== undefined && isOpenHandler(type, name)) return true;
    throw badCallback(`${type.name}.${name ?? handler.name} is not a known HTTP route, and ${NOT_HTTP_FIX}`);
  },
});

/**
 * Makes every route need a login unless it is `@Public()`, runs the guards of `@Restrict()`, and lets any module
 * inject `Cansec`. Import it once, in the root module.
 * @example @Module({ imports: [CansecModule.forRoot(cansec)] })
 */
export class CansecModule {
  /**
   * For an instance that exists before the app does.
   * @example CansecModule.forRoot(cansec, { guards: [cansec.authorizer("rules.yaml")] })
   */
  static forRoot<User>(cansec: Cansec<User>, options: CansecModuleOptions<User> = {}): DynamicModule {
    readInstance(cansec);
    checkOptions("CansecModule.forRoot()", options, { guards: LIST }, refuseOption);
    return CansecModule.forRootAsync({ ...options, useFactory: () => cansec });
  }

  /**
   * For an instance that needs the app's services.
   * @example
   * CansecModule.forRootAsync({
   *   imports: [UsersModule],
   *   inject: [Users],
   *   useFactory: (users: Users) => init({ sessionKey, validate: (name, password) => users.check(name, password) }),
   * })
   */
  static forRootAsync<User>(options: CansecModuleAsyncOptions<User>): DynamicModule {
    const types = { imports: LIST, inject: LIST, guards: LIST, useFactory: FUNCTION };
    checkOptions("CansecModule.forRootAsync()", options, types, refuseOption);
    const { imports = [], inject = [], guards = [], useFactory } = options;
    checkValue(`the option "useFactory" of CansecModule.forRootAsync()`, useFactory, FUNCTION);
    return {
      // A class of its own, since Nest 10 would take two calls for one module and drop the second's guards.
      module: class CansecRootModule extends PlatformLink {},
      global: true,
      imports,
      providers: [
        {
          provide: Cansec,
          inject,
          useFactory: async (...injected: never[]) => readInstance(await useFactory(...injected)),
        },
        {
          provide: ROUTE_GUARDS,
          inject: [Cansec, ModulesContainer],
          useFactory: (cansec: Cansec, modules: ModulesContainer) => guardTableFor(cansec, guards, modules),
        },
        { provide: APP_GUARD, inject: [ROUTE_GUARDS, Cansec], useFactory: globalGuard },
      ],
      exports: [Cansec, ROUTE_GUARDS],
    };
  }

  /** Nest constructs this only where the module is imported bare, which would guard nothing. */
  constructor() {
    throw badOption(
      "import CansecModule.forRoot(cansec) or CansecModule.forRootAsync(), and not CansecModule itself.",
    );
  }
}

/** Orders the global guards, and leaves a way from the Express or Fastify instance to the app, for the console and `cansec routes`. */
class PlatformLink {
  constructor(
    private readonly host: HttpAdapterHost,
    private readonly config: ApplicationConfig,
    private readonly modules: ModulesContainer,
  ) {}

  /** Nest calls it before it adds middleware and routes. */
  configure(): void {
    const { host, config, modules } = this;
    const platform = host.httpAdapter.getInstance();
    if (isFastify(platform) && Number.parseInt(platform.version, 10) < 5)
      throw badOption("the Fastify platform needs Fastify 5, which comes with Nest 11 and later.");
    const guards = config.getGlobalGuards();
    const own = guards.findIndex((guard) => FINDS_USER in guard);
    if (own > 0) guards.unshift(Reflect.get(guards[own] as object, FINDS_USER));
    setNestApp(platform, {
      modules,
      config,
      paths: new RoutePathFactory(config),
      adapter: host.httpAdapter,
      middlewareFrom: isFastify(platform) ? undefined : (routerOf(platform)?.stack?.length ?? 0),
    });
  }
}
Module({})(PlatformLink);
for (const [index, token] of [HttpAdapterHost, ApplicationConfig, ModulesContainer].entries())
  Inject(token)(PlatformLink, undefined, index);
