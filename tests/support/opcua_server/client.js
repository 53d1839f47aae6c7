// A node-opcua client. Its folder is the argument; each line on stdin is a JSON command.
const readline = require("node:readline");
const ua = require("node-opcua");

async function main(folder) {
  const certificates = new ua.OPCUACertificateManager({ rootFolder: folder, automaticallyAcceptUnknownCertificate: true });
  let client, session, namespace;
  const notified = {};
  const id = (path) => `ns=${namespace};s=${path}`;
  const plain = ({ value, statusCode, sourceTimestamp }) => (
    { value: value.value, status: statusCode.name, time: sourceTimestamp?.getTime() }
  );
  const outcome = (promise) => promise.then(String, (error) => error.message);

  async function walk(nodeId, found) {
    const { references } = await session.browse({
      nodeId, referenceTypeId: "HierarchicalReferences", includeSubtypes: true, browseDirection: "Forward", resultMask: 63,
    });
    const ours = references.filter((each) => each.nodeId.namespace === namespace);
    for (const each of ours) found[each.nodeId.value] = { name: each.browseName.name, type: each.typeDefinition.value };
    await Promise.all(ours.map((each) => walk(each.nodeId, found)));
    return found;
  }

  const commands = {
    async connect(url, mode, policy, login) {
      await client?.disconnect();
      client = ua.OPCUAClient.create({
        applicationName: "test-dcs", clientCertificateManager: certificates, securityMode: mode, securityPolicy: policy,
        connectionStrategy: { maxRetry: 1, initialDelay: 50, maxDelay: 200 }, endpointMustExist: false,
      });
      try {
        await client.connect(url);
        session = await client.createSession(login ? { type: ua.UserTokenType.UserName, ...login } : undefined);
      } catch (error) {
        return error.message;
      }
      namespace = (await session.readNamespaceArray()).indexOf("urn:slurrywatch:results");
      return "connected";
    },
    endpoints: async () => (await client.getEndpoints()).map(
      (each) => [ua.MessageSecurityMode[each.securityMode], each.securityPolicyUri.split("#")[1]],
    ),
    browse: () => walk("ObjectsFolder", {}),
    read: async (path) => plain(await session.read({ nodeId: id(path), attributeId: ua.AttributeIds.Value })),
    async unit(path) {
      const { targets } = await session.translateBrowsePath(ua.makeBrowsePath(id(path), ".EngineeringUnits"));
      const { value } = await session.read({ nodeId: targets[0].targetId, attributeId: ua.AttributeIds.Value });
      const known = Object.entries(ua.standardUnits).find(([, each]) => each.unitId === value.value.unitId);
      return [value.value.displayName.text, known?.[0] ?? null];
    },
    async subscribe(paths, deadband) {
      const subscription = await session.createSubscription2({
        requestedPublishingInterval: 100, requestedMaxKeepAliveCount: 10, publishingEnabled: true,
      });
      const filter = deadband && new ua.DataChangeFilter({ trigger: "StatusValue", deadbandType: 1, deadbandValue: deadband });
      for (const path of paths) {
        notified[path] = [];
        ua.ClientMonitoredItem.create(subscription, { nodeId: id(path), attributeId: ua.AttributeIds.Value }, { queueSize: 5, filter }, 2)
          .on("changed", (value) => notified[path].push(plain(value)));
      }
    },
    notified: (path) => notified[path],
    async change(path) {
      const write = (nodeId, attributeId, dataType, value) => session.write({ nodeId, attributeId, value: { value: { dataType, value } } });
      const send = (request) => new Promise((resolve, reject) => {
        session.performMessageTransaction(request, (error, response) => (error ? reject(error) : resolve(response)));
      });
      return {
        value: await outcome(write(id(path), ua.AttributeIds.Value, "Float", 1)),
        name: await outcome(write(id(path), ua.AttributeIds.DisplayName, "LocalizedText", { text: "x" })),
        standard: await outcome(write("i=2294", ua.AttributeIds.Value, "Boolean", true)),
        add: await outcome(send(new ua.AddNodesRequest({ nodesToAdd: [{ parentNodeId: "i=85", browseName: "x", nodeClass: 1 }] }))),
        delete: await outcome(send(new ua.DeleteNodesRequest({ nodesToDelete: [{ nodeId: id(path) }] }))),
        call: await outcome(session.call({ objectId: "i=2253", methodId: "i=11492", inputArguments: [] })),
      };
    },
  };
  for await (const line of readline.createInterface({ input: process.stdin })) {
    const [name, ...values] = JSON.parse(line);
    console.log(`answer ${JSON.stringify(await commands[name](...values) ?? null)}`);
  }
  process.exit();
}

main(process.argv[2]).catch((error) => {
  console.error(error);
  process.exit(1);
});
