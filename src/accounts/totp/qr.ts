import { renderSVG } from "uqr";

// A scanner needs this many blank modules around the code.
const QUIET_ZONE = 4;

/** A QR code as a `data:` URL for an `<img>`. */
export const qrOf = (text: string): string =>
  `data:image/svg+xml;base64,${Buffer.from(renderSVG(text, { border: QUIET_ZONE })).toString("base64")}`;
