// A node-opcua server on loopback. Its options are one JSON argument; each line on stdin is a JSON command.
const readline = require("node:readline");
const ua = require("node-opcua");
const { packTcpMessage, TCPErrorMessage } = require("node-opcua-transport");

async function main(options) {
  const manager = (name) => new ua.OPCUACertificateManager({
    rootFolder: `${options.folder}/${name}`,
    automaticallyAcceptUnknownCertificate: options.trustClients ?? true,
  });
  const server = new ua.OPCUAServer({
    host: "127.0.0.1",
    hostname: options.hostname ?? "127.0.0.1",
    port: options.port,
    defaultSecureTokenLifetime: options.channelMs,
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
  function structure(name, fields, isUnion = false) {
    const type = namespace.createDataType({
      nodeId: `s=Type.${name}`, browseName: name, isAbstract: false, isUnion, subtypeOf: isUnion ? "Union" : "Structure",
      partialDefinition: fields.map(([name, dataType, more]) => (
        { name, dataType: dataType.nodeId ?? space.findDataType(dataType).nodeId, valueRank: -1, ...more }
      )),
    });
    namespace.addObject({
      nodeId: `s=Encoding.${name}`, browseName: { name: "Default Binary", namespaceIndex: 0 },
      typeDefinition: "DataTypeEncodingType", encodingOf: type,
    });
    return type;
  }
  // node-opcua makes the definitions and the encoders. "reversed" gives the same ids another layout.
  async function addStructures(layout) {
    const ordered = (fields) => (layout === "reversed" ? fields.reverse() : fields);
    const mode = namespace.addEnumerationType({ browseName: "Mode", enumeration: ["Off", "Hand", "Auto"] });
    const word = namespace.createDataType({ browseName: "WORD", isAbstract: false, subtypeOf: "UInt16" });
    const drive = structure("Drive", ordered([["Mode", mode], ["Speeds", "Float", { valueRank: 1 }], ["Flags", word]]));
    const extras = structure("Extras", [
      ["Seal", "Double", { isOptional: true }], ["Bearing", "Double", { isOptional: true }], ["Starts", "UInt32"],
    ]);
    const either = structure("Either", [["Counts", "Int16"], ["Level", "Double"]], true);
    const pump = structure("Pump", ordered([
      ["Tag", "String"], ["Running", "Boolean"], ["Drive", drive], ["Spares", drive, { valueRank: 1 }],
      ["Span", "Range"], ["Extras", extras], ["Either", either], ["Density", "String"], ["Flow", "Double"],
    ]));
    delete space.$$extraDataTypeManager;
    await ua.ensureDatatypeExtracted(space);
    return pump;
  }
  const pumpType = options.structures && await addStructures(options.structures);
  const pumpOf = (flow) => space.constructExtensionObject(pumpType, {
    tag: "P-101", running: true, density: "1,45", flow, span: { low: 0, high: 3000 },
    drive: { mode: 2, speeds: [440, 450.5], flags: 8 }, spares: [{ mode: 1, speeds: [7], flags: 0 }],
    extras: { bearing: 61.5, starts: 12 }, either: { level: 2.5 },
  });
  function put(name, dataType, value) {
    if (!nodes.has(name)) {
      const valueRank = value.arrayType === ua.VariantArrayType.Array ? 1 : -1;
      nodes.set(name, namespace.addVariable({ componentOf: folder, nodeId: `s=${name}`, browseName: name, dataType, valueRank }));
    }
    nodes.get(name).setValueFromSource(value);
  }
  const arrayType = ua.VariantArrayType.Array;
  const sessions = () => Object.values(server.engine._sessions);
  const commands = {
    set,
    "add noisy"(pumps, values, noise) {
      for (let pump = 0; pump < pumps; pump++) {
        // An object for each, since node-opcua takes minutes to put thousands of nodes in one folder.
        const componentOf = namespace.addObject({ organizedBy: folder, browseName: `Pump ${pump}` });
        for (const browseName in values) {
          const name = `${pump}.${browseName}`;
          nodes.set(name, namespace.addVariable({ componentOf, nodeId: `s=${name}`, browseName, dataType: "Double" }));
        }
      }
      const shake = () => {
        for (let pump = 0; pump < pumps; pump++) {
          for (const name in values) set(`${pump}.${name}`, values[name] * (1 + 3.5 * noise[name] * (Math.random() - 0.5)));
        }
      };
      shake();
      setInterval(shake, 1000);
    },
    // Sets each of these groups of values in turn, all of a group at once.
    flip(groups, milliseconds) {
      let turn = 0;
      const next = () => Object.entries(groups[turn++ % groups.length]).forEach(([name, value]) => set(name, value));
      next();
      setInterval(next, milliseconds);
    },
    array: (name, value) => put(name, "Double", { dataType: "Double", arrayType, value }),
    pump: (name, flow) => put(name, pumpType, { dataType: "ExtensionObject", value: pumpOf(flow) }),
    pumps: (name, flows) => put(name, pumpType, { dataType: "ExtensionObject", arrayType, value: flows.map(pumpOf) }),
    // A flow of 2160 and a set-point. Called again, it swaps the two members and keeps the type's ids.
    async duo(name) {
      let type = space.findNode(`ns=${namespace.index};s=Type.Duo`);
      let members = { flow: 2160, setpoint: 1900 };
      if (type) {
        type.$fullDefinition = undefined;
        type._getDefinition().fields.reverse();
        members = { flow: 1900, setpoint: 2160 }; // the encoder keeps its first order
      } else {
        type = structure("Duo", [["Flow", "Double"], ["Setpoint", "Double"]]);
        delete space.$$extraDataTypeManager;
        await ua.ensureDatatypeExtracted(space);
      }
      put(name, type, { dataType: "ExtensionObject", value: space.constructExtensionObject(type, members) });
    },
    // Changes what the server says of the type, and not how it encodes it.
    define(how) {
      pumpType.$fullDefinition = undefined;
      const definition = pumpType._getDefinition();
      if (how === "short") definition.fields.pop();
      if (how === "none") pumpType.$fullDefinition = null;
    },
    unit(name, text) {
      namespace.addVariable({
        propertyOf: nodes.get(name), browseName: { name: "EngineeringUnits", namespaceIndex: 0 }, dataType: "EUInformation",
        value: { dataType: "ExtensionObject", value: ua.makeEUInformation("C62", text, text) },
      });
    },
    // Each record is [time, value, status]. node-opcua gives no bounding values, so `bounds` adds the first one
    // and takes reading backward away.
    history(name, records, bounds = false) {
      set(name, records[0][1], records[0][2], records[0][0]);
      const node = nodes.get(name);
      space.installHistoricalDataNode(node, { maxOnlineValues: 1e6 });
      for (const [time, value, status] of records.slice(1)) set(name, value, status, time);
      if (!bounds) return;
      const extract = node.varHistorian.extractDataValues.bind(node.varHistorian);
      node.varHistorian.extractDataValues = (details, most, isReversed, reverse, done) => {
        if (isReversed) return done(null, []);
        extract(details, most, false, reverse, (_, values) => {
          if (!details.returnBounds) return done(null, values);
          extract({ endTime: new Date(details.startTime - 1) }, 1, true, false, (_, bound) => done(null, [...bound, ...values]));
        });
      };
    },
    continuationPoints: () => sessions().reduce((sum, session) => sum + session.continuationPointManager._map.size, 0),
    state: (name) => server.engine.setServerState(ua.ServerState[name]),
    // For the channels that are open now.
    refuseRenewal(how) {
      for (const channel of server.endpoints.flatMap((endpoint) => endpoint.getChannels())) {
        const send = channel.send_response.bind(channel);
        channel.send_response = (type, response, ...rest) => {
          if (type !== "OPN") return send(type, response, ...rest);
          const serviceResult = ua.StatusCodes.BadSecurityChecksFailed;
          if (how === "fault") send(type, new ua.ServiceFault({ responseHeader: { serviceResult } }), ...rest);
          if (how === "error") channel.write(packTcpMessage("ERR", new TCPErrorMessage({ statusCode: serviceResult })));
          if (how === "hang up") channel.abruptlyInterrupt();
        };
      }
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
  const noLimit = { get: () => new ua.Variant({ dataType: "UInt32", value: 0 }) };
  if (options.hidesLimit) space.findNode("i=11705").bindVariable(noLimit, true); // MaxNodesPerRead
  console.log("answer null");
  for await (const line of readline.createInterface({ input: process.stdin })) {
    const [command, ...values] = JSON.parse(line);
    console.log(`answer ${JSON.stringify((await commands[command](...values)) ?? null)}`);
  }
  process.exit(0);
}

main(JSON.parse(process.argv[2]));
