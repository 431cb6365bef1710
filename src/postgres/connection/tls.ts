// What `sslmode` and its companions mean to psql, as options for Node.
import { existsSync, readFileSync } from "node:fs";
import { isIP } from "node:net";
import { join, resolve } from "node:path";
import tls, { type ConnectionOptions, type PeerCertificate } from "node:tls";
import { messageOf } from "../../errors.js";
import { badParameter, oneOf, type Parameters, unsupported } from "./parameters.js";

const MODES = ["disable", "allow", "prefer", "require", "verify-ca", "verify-full"] as const;
const VERSIONS = ["TLSv1", "TLSv1.1", "TLSv1.2", "TLSv1.3"] as const;
type Mode = (typeof MODES)[number];

function inHome(name: string): string {
  const { APPDATA = "/", HOME = "/" } = process.env;
  return process.platform === "win32" ? join(APPDATA, "postgresql", name) : join(HOME, ".postgresql", name);
}

function read(parameter: string, path: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    throw badParameter(`Cannot read the file of ${parameter}: ${messageOf(error)}.`, "Check its path and its owner.");
  }
}

const readIfThere = (parameter: string, path: string): Buffer | undefined =>
  existsSync(path) ? read(parameter, path) : undefined;

/** Node would read only the first list in the file. */
const revocations = (path: string): string[] | undefined =>
  readIfThere("sslcrl", path)
    ?.toString()
    .split(/(?<=-----END X509 CRL-----)\s+(?=-)/);

function modeOf({ sslmode, sslrootcert, requiressl }: Parameters): Mode {
  // Only the driver knows this one, and URLs are shared with applications that use it.
  if (sslmode === "no-verify") return "require";
  const fallback = sslrootcert === "system" ? "verify-full" : requiressl === "1" ? "require" : "prefer";
  return oneOf("sslmode", sslmode ?? fallback, MODES);
}

/** For psql, an address may also stand in the common name or in a DNS name. */
function checkHost(host: string, certificate: PeerCertificate): Error | undefined {
  const names = certificate.subjectaltname?.split(", ") ?? [];
  const isCommonName = certificate.subject?.CN === host && !names.some((name) => name.startsWith("IP Address:"));
  if (isIP(host) && (isCommonName || names.includes(`DNS:${host}`))) return undefined;
  return tls.checkServerIdentity(host, certificate);
}

/** Once there is a root certificate, the chain is checked in every mode. */
function trust(mode: Mode, { sslmode, sslrootcert, sslcrl }: Parameters): ConnectionOptions {
  const strict = {
    rejectUnauthorized: true,
    checkServerIdentity: mode === "verify-full" ? checkHost : () => undefined,
  };
  if (sslrootcert === "system") {
    if (mode === "verify-full") return strict;
    throw badParameter(`sslmode=${mode} is too weak for sslrootcert=system.`, "Use sslmode=verify-full.");
  }
  const path = sslrootcert ?? inHome("root.crt");
  const ca = sslmode === "no-verify" ? undefined : readIfThere("sslrootcert", path);
  if (ca) return { ...strict, ca, crl: revocations(sslcrl ?? inHome("root.crl")) };
  if (!mode.startsWith("verify")) return { rejectUnauthorized: false };
  throw badParameter(
    `sslmode=${mode} needs a root certificate, and ${path} does not exist.`,
    "Name its file with sslrootcert or PGSSLROOTCERT. For a public authority, use sslrootcert=system with verify-full.",
  );
}

function identity({ sslcert, sslkey, sslpassword, sslcertmode = "allow" }: Parameters): ConnectionOptions {
  if (sslcertmode === "require") throw unsupported("sslcertmode=require", "Let pg_hba.conf require the certificate.");
  if (oneOf("sslcertmode", sslcertmode, ["allow", "disable"]) === "disable") return {};
  const cert = readIfThere("sslcert", sslcert ?? inHome("postgresql.crt"));
  return cert ? { cert, key: read("sslkey", sslkey ?? inHome("postgresql.key")), passphrase: sslpassword } : {};
}

function secured(mode: Mode, parameters: Parameters): ConnectionOptions {
  const { ssl_min_protocol_version: least, ssl_max_protocol_version: most } = parameters;
  const options = {
    ...trust(mode, parameters),
    ...identity(parameters),
    minVersion: least === undefined ? least : oneOf("ssl_min_protocol_version", least, VERSIONS),
    maxVersion: most === undefined ? most : oneOf("ssl_max_protocol_version", most, VERSIONS),
  };
  try {
    if (options.cert || options.crl) tls.createSecureContext(options);
    return options;
  } catch (error) {
    const hint = "sslcert, sslkey and sslcrl take PEM files, and an encrypted key needs sslpassword.";
    throw badParameter(`Cannot use the files for TLS: ${messageOf(error)}.`, hint);
  }
}

/** Prisma names the root certificate with `sslcert`, relative to its own folder, and asks for checks with `sslaccept`. */
function fromPrisma(given: Parameters): Parameters {
  const { sslcert, sslkey, sslaccept, schema } = given;
  let parameters = given;
  if (sslcert && !sslkey && (sslaccept ?? schema) && !existsSync(inHome("postgresql.key"))) {
    const root = existsSync(sslcert) ? sslcert : resolve("prisma", sslcert);
    const sslrootcert = given.sslrootcert ?? (sslaccept === "accept_invalid_certs" ? undefined : root);
    parameters = { ...given, sslcert: undefined, sslrootcert };
  }
  if (sslaccept !== "strict" || given.sslmode !== "require") return parameters;
  return { ...parameters, sslmode: "verify-full", sslrootcert: parameters.sslrootcert ?? "system" };
}

/** The ways to connect, in the order to try them. False is without TLS, which a Unix socket never has. */
export function tlsAttempts(given: Parameters, host: string): (ConnectionOptions | false)[] {
  const parameters = fromPrisma(given);
  const mode = modeOf(parameters);
  if (mode === "disable" || host.startsWith("/")) return [false];
  if (parameters.sslnegotiation === "direct" && (mode === "allow" || mode === "prefer"))
    throw badParameter(`sslmode=${mode} is too weak for sslnegotiation=direct.`, "Use sslmode=require or stronger.");
  const options = secured(mode, parameters);
  if (mode === "allow") return [false, options];
  return mode === "prefer" ? [options, false] : [options];
}
