import restify from "restify";
import { restifyFramework } from "../../support/server.js";
import { pagesConformance } from "./conformance.js";

pagesConformance(restifyFramework(restify));
