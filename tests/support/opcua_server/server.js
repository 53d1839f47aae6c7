// A node-opcua server on loopback. Its options are one JSON argument; each line on stdin is a JSON command.
const readline = require("node:readline");
const ua = require("node-opcua");

async function main(options) {
  const manager = (name) => new ua.OPCUACertificateManager({
    rootFolder: `${options.folder}/${name}`,
    automaticallyAcceptUnknownCertificate: options.trustClients ?? true,
  });
  const server = new ua.OPCUAServer({
    host: "127.0.0.1",
    hostname: options.hostname ?? "127.0.0.1",
    port: options.port,
    allowAnonymous: options.anonymous ?? true,
    serverCertificateManager: manager("pki"),
    userCertificateManager: manager("users"),
    securityPolicies: ["None", "Basic256Sha256", "Aes128_Sha256_RsaOaep", "Aes256_Sha256_RsaPss"]
      .map((name) => ua.SecurityPolicy[name]),
    userManager: { isValidUser: (name, password) => name === "operator" && password === "s3cret-word" },
    serverCapabilities: {
      maxSessions: options.maxSessions ?? 50,
      minSupportedSampleRate: 20,
      maxMonitoredItemsPerSubscription: 100000,
      operationLimits: { maxNodesPerRead: options.limit ?? 0, maxMonitoredItemsPerCall: options.limit ?? 0 },
    },
  });
  await server.initialize();
  const space = server.engine.addressSpace;
  for (let spare = 0; spare < (options.spareNamespaces ?? 0); spare++) space.registerNamespace(`urn:spare:${spare}`);
  const namespace = space.registerNamespace("urn:test:plc");
  const folder = namespace.addFolder(space.rootFolder.objects, { browseName: "Pumps" });
  const nodes = new Map();

  function set(name, value, status = "Good", sourceTime = Date.now()) {
    const dataType = { boolean: "Boolean", string: "String", number: "Double" }[typeof value];
    if (!nodes.has(name)) {
      nodes.set(name, namespace.addVariable({ componentOf: folder, nodeId: `s=${name}`, browseName: name, dataType }));
    }
    nodes.get(name).setValueFromSource({ dataType, value }, ua.StatusCodes[status], new Date(sourceTime));
  }
  const sessions = () => Object.values(server.engine._sessions);
  const commands = {
    set,
    "add noisy"(pumps, values, noise) {
      const shake = () => {
        for (let pump = 0; pump < pumps; pump++) {
          for (const name in values) set(`${pump}.${name}`, values[name] * (1 + 3.5 * noise[name] * (Math.random() - 0.5)));
        }
      };
      shake();
      setInterval(shake, 1000);
    },
    remove(name) {
      space.deleteNode(nodes.get(name));
      nodes.delete(name);
    },
    sessions: () => sessions().map((session) => session.sessionTimeout),
    silenceSubscriptions() {
      for (const session of sessions()) session.publishEngine.subscriptions.forEach((each) => each._stop_timer());
    },
    certificate: () => server.certificateFile,
  };

  for (const [name, value] of Object.entries(options.values)) set(name, value);
  await server.start();
  console.log("answer null");
  for await (const line of readline.createInterface({ input: process.stdin })) {
    const [command, ...values] = JSON.parse(line);
    console.log(`answer ${JSON.stringify(commands[command](...values) ?? null)}`);
  }
  process.exit(0);
}

main(JSON.parse(process.argv[2]));
