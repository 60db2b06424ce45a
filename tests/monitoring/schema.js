// Checks dashboards against the types in @grafana/schema.
// Input: a JSON object of dashboards by name. Output: a JSON object of their faults by name.
"use strict";
const fs = require("fs");
const path = require("path");
const ts = require("typescript");

const root = path.dirname(require.resolve("@grafana/schema/package.json"));
const plugins = { stat: "Stat", table: "Table", timeseries: "TimeSeries" };

const preamble = `
import * as schema from "@grafana/schema";
${Object.entries(plugins).map(([type, name]) => `import * as ${type} from
    "${root}/dist/esm/raw/composable/${type}/panelcfg/x/${name}PanelCfg_types.gen";`).join("\n")}

// JSON has an enum's values where TypeScript wants its members.
type Json<T> = T extends string ? \`\${T}\` : T extends object ? { [K in keyof T]: Json<T[K]> } : T;

// The schema leaves these open, for each plugin to fill in.
type Panel<Type, Options, Custom> = Json<Omit<schema.Panel, "type" | "options" | "fieldConfig">> & {
    type: Type;
    options: Partial<Json<Options>>;
    fieldConfig: {
        defaults: Field<Custom>;
        overrides: { matcher: { id: "byName"; options: string }; properties: Property<Custom>[] }[];
    };
};
type Field<Custom> = Json<Omit<schema.FieldConfig, "custom">> & { custom?: Partial<Json<Custom>> };
type Settings<T, Prefix extends string> =
    { [K in keyof T & string]: { id: \`\${Prefix}\${K}\`; value: Json<T[K]> } }[keyof T & string];
type Property<Custom> = Settings<schema.FieldConfig, ""> | Settings<Custom, "custom.">;

type Dashboard = Json<Omit<schema.Dashboard, "panels">> & {
    panels: (
        | Panel<"stat", stat.Options, {}>
        | Panel<"table", table.Options, table.FieldConfig>
        | Panel<"timeseries", timeseries.Options, timeseries.FieldConfig>
    )[];
};
`;

// Each dashboard becomes a source file that exists only in memory, beside node_modules.
const dashboards = JSON.parse(fs.readFileSync(0, "utf8"));
const fileOf = (name) => path.resolve(root, "../../..", `${name}.ts`);
const sources = new Map(Object.entries(dashboards).map(([name, dashboard]) =>
    [fileOf(name), `${preamble}const dashboard: Dashboard = ${JSON.stringify(dashboard)};`]));

const options = { strict: true, skipLibCheck: true, types: [], lib: ["lib.es2020.d.ts"] };
const host = ts.createCompilerHost(options);
host.readFile = (file) => sources.get(file) ?? ts.sys.readFile(file);
const program = ts.createProgram([...sources.keys()], options, host);

console.log(JSON.stringify(Object.fromEntries(Object.keys(dashboards).map((name) => [
    name,
    ts.getPreEmitDiagnostics(program, program.getSourceFile(fileOf(name)))
        .map((fault) => ts.flattenDiagnosticMessageText(fault.messageText, "\n")),
]))));
