import { init } from "cansec";
import restify, { type Next, type Request, type Response } from "restify";

const cansec = init<{ id: string }>({
  loader: {
    item(req: Request, _res: Response, next: Next) {
      req.cansecurity.item = req.getPath();
      next();
    },
  },
});

const server = restify.createServer();
server.pre(cansec.validate);
server.use(cansec.validate, cansec.authorizer("rules.json"));
server.get(
  "/a",
  cansec.restrictToField("owner", (req: Request) => req.params),
  (req, res, next) => {
    res.send(cansec.getUser(req)?.id);
    cansec.clear(req, res);
    next();
  },
);
