import { extname } from "node:path";
import type { Answer } from "../site/answers.js";
import { percentEncode } from "../support/text.js";
import files from "./assets.inline.js";

const TYPES: Readonly<Record<string, string>> = {
  ".js": "text/javascript",
  ".css": "text/css",
  ".svg": "image/svg+xml",
};

/** Held in memory, so that no request's path ever reaches the file system. */
export function readAssets(): Map<string, Answer> {
  const assets = new Map<string, Answer>();
  for (const [name, body] of Object.entries(files)) {
    const type = TYPES[extname(name)];
    if (type) assets.set(`/assets/${name}`, { status: 200, type, body });
  }
  return assets;
}

/** Its links are relative, so it works under any prefix, also one that a proxy takes off. */
export function pageFor(wholePath: string): Answer {
  const lastSegment = percentEncode(wholePath.slice(wholePath.lastIndexOf("/") + 1), /[^\w.~%:@+,;=-]+/g);
  const assets = lastSegment ? `./${lastSegment}/assets` : "./assets";
  const body = `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="robots" content="noindex">
<title>Access console</title>
<link rel="icon" href="${assets}/icon.svg">
<link rel="stylesheet" href="${assets}/console.css">
<script type="module" src="${assets}/main.js"></script>
</head>
<body><noscript>The console needs JavaScript.</noscript></body>
</html>
`;
  return { status: 200, type: "text/html", body };
}
