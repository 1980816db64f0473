export const SSH_PUBLIC = /(?:ssh-(?:rsa|dss|ed25519)|ecdsa-sha2-nistp\d+) AAAA|BEGIN SSH2 PUBLIC KEY/;

const FAULTS: readonly (readonly [RegExp, string])[] = [
  [/^$/, "It is empty. Is its environment variable set?"],
  [
    /BEGIN ENCRYPTED|,ENCRYPTED/,
    "It has a passphrase. Give createPrivateKey({ key, passphrase }) in its place.",
  ],
  [/BEGIN OPENSSH/, "It is in OpenSSH's format. Give PEM, as from: npx cansec keygen ed25519"],
  [SSH_PUBLIC, "It is in OpenSSH's format. Give PEM, as from: ssh-keygen -e -m PKCS8"],
  [/-----BEGIN [^-]+-----[^-]*-----END /, "Its PEM text is damaged, or holds no key."],
  [
    /-----BEGIN /,
    "Its PEM text has no END line. In an env file, put quotes around a value of several lines.",
  ],
  [/^\{/, "It starts like a JWK, but is not valid JSON."],
  [/^https?:\/\//, `It is a URL. A provider's key set goes in "trustedIssuers", as "jwksUri".`],
  [
    /^(?:[.~]{0,2}\/.{0,200}|.{1,200}\.[a-z\d]{2,4})$/is,
    "It looks like a file name. Give the file's content.",
  ],
];

/** Says why a key cannot be read, and nothing of the key. Node's own message names no cause, or quotes the key. */
export function faultIn(texts: readonly string[]): string {
  return (
    FAULTS.find(([pattern]) => texts.some((text) => pattern.test(text)))?.[1] ??
    "It is not a PEM key, a JWK, a certificate or the base64 of one. Was it cut short?"
  );
}
