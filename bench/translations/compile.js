// Compiles PRQL and Malloy to PostgreSQL's SQL, without a database connection.
// Reads {tables, model, questions: [{prql, malloy}]} on standard input and writes [{prql, malloy}].

const fs = require("node:fs");
const prqlc = require("prqlc");
const { API } = require("@malloydata/malloy");

const { tables, model, questions } = JSON.parse(fs.readFileSync(0, "utf8"));

const MALLOY_TYPES = {
  integer: { kind: "number_type", subtype: "integer" },
  numeric: { kind: "number_type", subtype: "decimal" },
  text: { kind: "string_type" },
  character: { kind: "string_type" },
  date: { kind: "date_type" },
};

const MODEL_URL = "file:///model.malloy";

const compilerNeeds = {
  files: [{ url: MODEL_URL, contents: model }],
  connections: [{ name: "postgres", dialect: "postgres" }],
  table_schemas: Object.entries(tables).map(([table, columns]) => ({
    name: table,
    connection_name: "postgres",
    schema: {
      fields: Object.entries(columns).map(([name, type]) => ({ kind: "dimension", name, type: MALLOY_TYPES[type] })),
    },
  })),
};

const compilers = {
  prql(query) {
    const options = new prqlc.CompileOptions();
    options.target = "sql.postgres";
    options.signature_comment = false;
    return prqlc.compile(query, options);
  },

  malloy(query) {
    const response = API.stateless.compileQuery({
      model_url: MODEL_URL,
      query_malloy: query,
      compiler_needs: compilerNeeds,
    });
    if (!response.result) throw new Error(`${query}\n${JSON.stringify(response.logs ?? response)}`);
    return response.result.sql;
  },
};

const compileQuestion = (question) =>
  Object.fromEntries(Object.entries(question).map(([language, query]) => [language, compilers[language](query)]));

console.log(JSON.stringify(questions.map(compileQuestion)));
