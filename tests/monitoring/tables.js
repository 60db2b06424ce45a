// Runs table panels through Grafana's own transformations, from @grafana/data.
// Input: a JSON list of {panel, results}, with Prometheus's result for each of the panel's targets.
// Output: for each panel a list of its frames, each a list of columns {name, title, values}.
"use strict";
globalThis.window = globalThis; // the library expects a browser
const fs = require("fs");
const grafana = require("@grafana/data");

// By id, because one transformer is also listed under an old name.
const transformers = new Map(Object.values(grafana.standardTransformers).map((t) => [t.id, t]));
grafana.standardTransformersRegistry.setInit(() =>
    [...transformers].map(([id, transformation]) => ({ id, name: id, transformation })));

// The frame that the Prometheus data source makes of an instant query in the table format.
function toFrame(result, valueName) {
    const field = (name, type, read) => ({ name, type, config: {}, values: result.map(read) });
    const labels = new Set(result.flatMap((series) => Object.keys(series.metric)));
    return {
        length: result.length,
        fields: [
            field("Time", "time", (series) => series.value[0] * 1000),
            ...[...labels].map((name) => field(name, "string", (s) => s.metric[name] ?? "")),
            field(valueName, "number", (series) => parseFloat(series.value[1])),
        ],
    };
}

function transform({ panel, results }) {
    const frames = panel.targets.map((target, i) =>
        toFrame(results[i], results.length > 1 ? `Value #${target.refId}` : "Value"));
    return new Promise((next, error) =>
        grafana.transformDataFrame(panel.transformations, frames).subscribe({ next, error }));
}

const columns = (frame) => frame.fields.map((field) =>
    ({ name: field.name, title: grafana.getFieldDisplayName(field, frame), values: field.values }));

Promise.all(JSON.parse(fs.readFileSync(0, "utf8")).map(transform))
    .then((panels) => console.log(JSON.stringify(panels.map((frames) => frames.map(columns)))));
