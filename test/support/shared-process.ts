// Fails a test file that leaves the process changed for the files that run in it next.
import { EventEmitter } from "node:events";
import { IncomingMessage, ServerResponse } from "node:http";
import { Server } from "node:net";
import express from "express";
import express4 from "express4";
import mongoose from "mongoose";
import { afterAll, expect, vi } from "vitest";

const SHARED = {
  Object: Object.prototype,
  EventEmitter: EventEmitter.prototype,
  Server: Server.prototype,
  IncomingMessage: IncomingMessage.prototype,
  ServerResponse: ServerResponse.prototype,
  "Express 5's app": express.application,
  "Express 5's Router": express.Router.prototype,
  "Express 4's app": express4.application,
  "Express 4's Router": express4.Router,
  "mongoose.models": mongoose.models,
  "process.env": process.env,
};

const members = () =>
  new Map(
    Object.entries(SHARED).flatMap(([name, object]) =>
      Object.entries(Object.getOwnPropertyDescriptors(object)).map(([key, { get, value }]) => [
        `${key} of ${name}`,
        get ?? value,
      ]),
    ),
  );

const before = members();

afterAll(() => {
  vi.restoreAllMocks().unstubAllEnvs();
  const after = members();
  const changed = [...new Set([...before.keys(), ...after.keys()])].filter(
    (key) => before.get(key) !== after.get(key),
  );
  expect(changed, "Undo these changes, or see NEEDS_OWN_PROCESS in vitest.config.ts").toEqual([]);
});
