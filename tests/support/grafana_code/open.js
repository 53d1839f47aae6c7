// Reads a request a line: dashboards, an address and an InfluxDB. Answers with what Grafana would show there.
const readline = require("node:readline");
const { data, scenes, runtime } = require("./packages");
const { Influx } = require("./influx");

const theme = data.createTheme();
const POINTS_ACROSS = 1000;

async function sceneAt(dashboard, address, influx) {
  const given = (key) => address.searchParams.getAll(key);
  const variables = dashboard.templating.list.map(
    ({ multi, current, ...rest }) => new scenes.QueryVariable({ ...rest, ...current, isMulti: multi }),
  );
  const scene = new scenes.EmbeddedScene({
    $timeRange: new scenes.SceneTimeRange({
      from: given("from")[0] ?? dashboard.time.from,
      to: given("to")[0] ?? dashboard.time.to,
    }),
    $variables: new scenes.SceneVariableSet({ variables }),
    body: new scenes.SceneCanvasText({ text: "" }),
  });
  const metricFindQuery = async (query, { range }) => {
    const series = await influx.series(scenes.sceneGraph.interpolate(scene, query), range);
    return [...new Set(series.flatMap((each) => each.values.map((row) => row[1])))].map((text) => ({ text }));
  };
  runtime.getDataSourceSrv = () => ({ get: async () => ({ metricFindQuery }) });
  for (const variable of variables) {
    const key = `var-${variable.state.name}`;
    if (given(key).length) variable.urlSync.updateFromUrl({ [key]: given(key).length > 1 ? given(key) : given(key)[0] });
    await new Promise((complete, error) => variable.validateAndUpdate().subscribe({ complete, error }));
  }
  return scene;
}

/** A plugin that takes whichever options of its own the panel names; the schemas check those. */
function pluginFor({ fieldConfig: { defaults, overrides } }) {
  const overridden = overrides.flatMap((each) => each.properties.map(({ id }) => id));
  const paths = new Set([
    ...Object.keys(defaults.custom ?? {}),
    ...overridden.filter((id) => id.startsWith("custom.")).map((id) => id.slice("custom.".length)),
  ]);
  const process = data.identityOverrideProcessor;
  const plugin = new data.PanelPlugin(null).useFieldConfig({
    useCustomConfig: (builder) =>
      paths.forEach((path) => builder.addCustomEditor({ id: path, path, name: path, process, shouldApply: () => true })),
  });
  return Object.assign(plugin, { meta: { name: "panel" } });
}

function looks(display) {
  const colour = display.color && data.colorManipulator.asHexString(display.color);
  return { text: data.formattedValueToString(display), colour };
}

function cell(field, row) {
  const link = field.getLinks({ valueRowIndex: row })[0]?.href;
  return { value: field.values[row], link, ...looks(field.display(field.values[row])) };
}

/** Adds the order in which a table shows the rows. */
function sorted(frame, [by] = []) {
  const order = Array.from({ length: frame.length }, (_, row) => row);
  if (!by) return { ...frame, order };
  const key = frame.fields.find((field) => data.getFieldDisplayName(field, frame) === by.displayName);
  const rows = data.createDataFrame({ fields: [key, { name: "row", values: order }] });
  return { ...frame, order: data.sortDataFrame(rows, 0, by.desc).fields[1].values };
}

async function shownPanel(panel, scene, influx, sourceInterval) {
  const range = scene.state.$timeRange.state.value;
  const interpolate = (text, scoped, format) => scenes.sceneGraph.interpolate(scene, text, scoped, format);
  const { interval } = data.rangeUtil.calculateInterval(range, POINTS_ACROSS, panel.interval ?? sourceInterval);
  const answers = await Promise.all(
    panel.targets.map((each) => influx.frames({ ...each, query: interpolate(each.query) }, range, interval)),
  );
  const transformed = await new Promise((next, error) =>
    data.transformDataFrame(panel.transformations ?? [], answers.flat(), { interpolate }).subscribe({ next, error }),
  );
  const plugin = pluginFor(panel);
  const { fieldConfig } = data.getPanelOptionsWithDefaults({
    plugin,
    currentOptions: panel.options,
    currentFieldConfig: panel.fieldConfig,
    isAfterPluginChange: false,
  });
  const common = { fieldConfig, replaceVariables: interpolate, theme, timeZone: "utc" };
  const frames = data.applyFieldOverrides({ ...common, data: transformed, fieldConfigRegistry: plugin.fieldConfigRegistry });
  const { reduceOptions, sortBy } = panel.options;
  const reduced = reduceOptions && data.getFieldDisplayValues({ ...common, data: frames, reduceOptions });
  return {
    options: panel.options,
    stat: reduced?.map(({ display }) => looks(display)),
    frames: frames.map((frame) => sorted(frame, sortBy)).map((frame) =>
      frame.fields
        .filter((field) => field.type !== "time")
        .map((field) => ({
          name: data.getFieldDisplayName(field, frame, frames),
          config: field.config,
          cells: frame.order.map((row) => cell(field, row)),
        })),
    ),
  };
}

async function open({ dashboards, address, url, database, sourceInterval }) {
  const influx = new Influx(url, database);
  const where = new URL(address, "http://127.0.0.1");
  const dashboard = dashboards.find(({ uid }) => where.pathname === `/d/${uid}`);
  const scene = await sceneAt(dashboard, where, influx);
  const interpolate = (text) => scenes.sceneGraph.interpolate(scene, text);
  const page = { variables: {}, links: {}, marks: [], panels: {}, queries: influx.asked };
  for (const { state } of scene.state.$variables.state.variables) {
    page.variables[state.name] = { value: state.value, options: state.options.map(({ value }) => value) };
  }
  for (const { title, url, includeVars } of dashboard.links) {
    page.links[title] = interpolate(url + (includeVars ? "&${__all_variables}" : ""));
  }
  for (const { target } of dashboard.annotations.list) {
    const range = scene.state.$timeRange.state.value;
    page.marks.push(...(await influx.annotations({ ...target, query: interpolate(target.query) }, range)));
  }
  for (const panel of dashboard.panels) {
    page.panels[`${panel.type}: ${panel.title}`] = await shownPanel(panel, scene, influx, sourceInterval);
  }
  return page;
}

(async () => {
  for await (const request of readline.createInterface({ input: process.stdin })) {
    const answer = await open(JSON.parse(request)).catch((error) => ({ error: error.stack }));
    console.log(`answer ${JSON.stringify(answer)}`);
  }
})();
