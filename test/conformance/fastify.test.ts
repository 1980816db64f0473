import { fastifyFramework } from "../support/fastify.js";
import { conformance } from "./suite.js";

conformance(fastifyFramework);
