import restify from "restify";
import { restifyFramework } from "../support/server.js";
import { accountsConformance } from "./frameworks.js";

accountsConformance(restifyFramework(restify));
