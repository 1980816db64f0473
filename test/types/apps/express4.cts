import cs = require("cansec");
import express = require("express4");

const cansec = cs.init<{ id: string }>({
  loader: {
    item: (req: express.Request, _res: express.Response, next: express.NextFunction) => next(req.param("id")),
  },
});

express()
  .use(cansec.validate, cansec.authorizer("rules.json"))
  .put("/users/:user", cansec.restrictToSelf, (req, res) =>
    res.json([req.params.user.length, cansec.getUser(req)?.id]),
  )
  .get(
    "/a",
    cansec.restrictToField("owner", (req: express.Request) => req.body),
  );
