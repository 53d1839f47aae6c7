// Loads Grafana's packages under jsdom.
const Module = require("node:module");
const { JSDOM } = require("jsdom");

const { window } = new JSDOM("", { url: "http://127.0.0.1/" });
Object.assign(globalThis, { window, document: window.document, IntersectionObserver: class {} });
globalThis.navigator ??= window.navigator;

// Scenes imports these only to draw and to reach a server. They would more than treble the install.
const inert = new Proxy(function () {}, {
  get: (_, key) => (key === Symbol.toPrimitive ? () => "" : inert),
  apply: () => inert,
});
const runtime = {
  config: { featureToggles: {}, buildInfo: { version: "11.6.16" } },
  locationService: { getSearchObject: () => ({}) },
  RefreshEvent: inert,
};
const standIns = {
  "@grafana/runtime": runtime,
  "@grafana/ui": inert,
  "@grafana/e2e-selectors": inert,
  "@emotion/css": inert,
  "react-router-dom": inert,
};
const load = Module._load;
Module._load = (name, ...rest) => standIns[name] ?? (name.includes("/panelcfg/") ? inert : load(name, ...rest));

const data = require("@grafana/data");
const scenes = require("@grafana/scenes");

// The Grafana application fills these two registries when it starts.
data.standardTransformersRegistry.setInit(() =>
  [...new Set(Object.values(data.standardTransformers))]
    .filter((each, index, all) => all.findIndex((other) => other.id === each.id) === index)
    .map((transformation) => ({ id: transformation.id, name: transformation.name, transformation })),
);
const property = (id, process, more) => ({ id, path: id, name: id, process, shouldApply: () => true, ...more });
const greenThenRed = [
  { value: -Infinity, color: "green" },
  { value: 80, color: "red" },
];
data.standardFieldConfigEditorRegistry.setInit(() => [
  property("unit", data.stringOverrideProcessor),
  property("decimals", data.numberOverrideProcessor),
  property("displayName", data.displayNameOverrideProcessor),
  property("noValue", data.stringOverrideProcessor),
  property("color", data.identityOverrideProcessor),
  property("links", data.dataLinksOverrideProcessor),
  property("mappings", data.valueMappingsOverrideProcessor),
  property("thresholds", data.thresholdsOverrideProcessor, {
    defaultValue: { mode: "absolute", steps: greenThenRed },
  }),
]);

module.exports = { data, scenes, runtime };
