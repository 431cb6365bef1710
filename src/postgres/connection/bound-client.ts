import { OwnClient, type OwnConfig } from "./own-client.js";

/** For `channel_binding=require`. The driver uses the binding where it is offered, but would log in without. */
export class BoundClient extends OwnClient {
  constructor(config?: OwnConfig) {
    super({ ...config, enableChannelBinding: true });
    const { connection } = this;
    let isProven = false;
    const refuse = (): void => {
      // The rest of the server's answer may have arrived already.
      connection.removeAllListeners("readyForQuery");
      connection.stream.destroy(new Error("channel_binding=require, but the server does not use channel binding"));
    };
    connection.on("authenticationCleartextPassword", refuse).on("authenticationMD5Password", refuse);
    connection.on("authenticationSASL", ({ mechanisms }: { mechanisms: string[] }) => {
      if (!this.ssl || !mechanisms.includes("SCRAM-SHA-256-PLUS")) refuse();
    });
    connection.on("authenticationSASLFinal", () => {
      isProven = true;
    });
    connection.prependListener("message", ({ name }: { name: string }) => {
      if (!isProven && (name === "authenticationOk" || name === "readyForQuery")) refuse();
    });
  }
}
