// Stands in for Grafana's InfluxDB data source, which is not on npm. The answers come from a real InfluxDB.
const { data } = require("./packages");

function frame(name, columns) {
  const fields = columns.map(([field, values, shownAs]) => ({
    name: field,
    values,
    type: field === "Time" ? "time" : values.some((value) => typeof value === "string") ? "string" : "number",
    config: shownAs ? { displayNameFromDS: shownAs } : {},
  }));
  return data.createDataFrame({ name, fields });
}

function asTable(series) {
  const rows = series.flatMap(({ columns, tags, values }) =>
    values.map((row) => ({ ...tags, ...Object.fromEntries(columns.map((name, at) => [name, row[at]])) })),
  );
  const column = (name) => rows.map((row) => row[name]);
  const names = [...Object.keys(series[0].tags ?? {}), ...series[0].columns.slice(1)];
  return frame(series[0].name, [["Time", column("time")], ...names.map((name) => [name, column(name), name])]);
}

function asSeries({ name, columns, tags, values }, alias) {
  return columns.slice(1).map((column, at) => {
    const shownAs = alias ? alias.replace(/\$tag_(\w+)/g, (_, tag) => tags[tag]) : `${name}.${column}`;
    const made = frame(shownAs, [
      ["Time", values.map((row) => row[0])],
      ["Value", values.map((row) => row[at + 1]), shownAs],
    ]);
    made.fields[1].labels = tags;
    return made;
  });
}

class Influx {
  constructor(url, database) {
    Object.assign(this, { url, database, asked: [] });
  }

  async series(query, range, interval) {
    const q = query
      .replaceAll("$timeFilter", `time >= ${+range.from}ms and time <= ${+range.to}ms`)
      .replaceAll("$__interval", interval);
    this.asked.push(q);
    const body = new URLSearchParams({ q, db: this.database, epoch: "ms" });
    const answer = await (await fetch(`${this.url}/query`, { method: "POST", body })).json();
    const error = answer.error ?? answer.results[0].error;
    if (error) throw new Error(`${error}: ${q}`);
    return answer.results[0].series ?? [];
  }

  /** An empty answer gives no frame at all. */
  async frames(target, range, interval) {
    const series = await this.series(target.query, range, interval);
    if (!series.length) return [];
    const made = target.resultFormat === "table" ? [asTable(series)] : series.flatMap((s) => asSeries(s, target.alias));
    return made.map((each) => ({ ...each, refId: target.refId }));
  }

  /** Columns are named "measurement.column". A row with a null is dropped, and the title falls back to the time. */
  async annotations(target, range) {
    const [{ name, columns, values } = { values: [] }] = await this.series(target.query, range);
    const holding = (word) => columns.findIndex((column) => `${name}.${column}`.includes(word));
    return values
      .filter((row) => !row.includes(null))
      .map((row) => ({
        title: row[Math.max(columns.findIndex((column) => `${name}.${column}` === target.titleColumn), 0)],
        text: row[holding(target.textColumn)],
        tags: target.tagsColumn.split(",").map((tag) => row[holding(tag)]),
      }));
  }
}

module.exports = { Influx };
