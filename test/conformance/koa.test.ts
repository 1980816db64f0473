import { koaFramework } from "../support/koa.js";
import { conformance } from "./suite.js";

conformance(koaFramework);
