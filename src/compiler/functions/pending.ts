// The functions and triggers as a plan's own statements will leave them.
import type { CreateFunctionStmt, CreateTrigStmt, Node, TypeName } from "libpg-query";
import type { Relation } from "../../plan/step.js";
import type { Code, Definition, Parameter, TriggerUse, Untried } from "../../postgres/catalog/code-model.js";
import { sameRelation } from "../../postgres/catalog/model.js";
import { searchPathWith } from "../../postgres/catalog/read.js";
import { findNodes, namesOf } from "../../postgres/sql/parser.js";
import { display, ident } from "../../postgres/sql/quote.js";
import { dotted, droppedBy, type Named, named } from "../../postgres/sql/statements.js";
import type { Draft } from "../draft/draft.js";

const MODES: Readonly<Record<string, Parameter["mode"]>> = {
  FUNC_PARAM_OUT: "out",
  FUNC_PARAM_TABLE: "out",
  FUNC_PARAM_INOUT: "inout",
};

/** A column's `%type` is left unknown. */
function typeOf({
  names,
  arrayBounds,
  pct_type: isCopied,
}: TypeName = {}): Pick<Parameter, "type" | "row" | "isArray"> {
  const name = dotted(namesOf(names));
  const isRow = !isCopied && name.schema !== "pg_catalog";
  return { type: isCopied ? "" : name.name, row: isRow ? name : null, isArray: arrayBounds !== undefined };
}

function definitionOf(statement: CreateFunctionStmt, home: string, isRowType: (name: string) => boolean): Definition {
  const { funcname, parameters: given, returnType, options } = statement;
  const option = (name: string): Node | undefined =>
    findNodes(options, "DefElem").find(({ defname }) => defname === name)?.arg;
  const text = (name: string): string | undefined => findNodes(option(name), "String")[0]?.sval;
  const known = (type: TypeName | undefined): ReturnType<typeof typeOf> => {
    const found = typeOf(type);
    return isRowType(found.type) ? found : { ...found, row: null };
  };
  const { schema = home, name } = dotted(namesOf(funcname));
  const parameters = findNodes(given, "FunctionParameter").map((each) => ({
    name: each.name ?? "",
    mode: MODES[each.mode ?? ""] ?? "in",
    ...known(each.argType),
  }));
  const path = findNodes(options, "VariableSetStmt").find((each) => each.name === "search_path" && each.args);
  const types = parameters.filter(({ mode }) => mode !== "out").map(({ type }) => type);
  return {
    schema,
    name,
    signature: `${schema}.${name}(${types.join(",")})`,
    language: text("language") ?? "sql",
    body: text("as") ?? "",
    searchPath: path
      ? findNodes(path.args, "A_Const")
          .map(({ sval }) => ident(sval?.sval ?? ""))
          .join(", ")
      : null,
    parameters,
    returns: returnType ? known(returnType) : { type: "record", row: null },
    returnsSet: returnType?.setof ?? false,
    statement: null,
    owner: "",
    owned: true,
  };
}

function triggerOf(statement: CreateTrigStmt, table: Relation): TriggerUse {
  return {
    table,
    name: statement.trigname ?? "",
    routine: dotted(namesOf(statement.funcname)),
    transitionTables: findNodes(statement.transitionRels, "TriggerTransition").map(({ name = "" }) => name),
    arguments: namesOf(statement.args),
    enabled: "O",
    statement: null,
  };
}

function apply(draft: Draft, code: Code, { node, schema: first }: Untried): Code {
  const path = searchPathWith(first, draft.catalog.searchPath);
  const tableNamed = ({ schema = first, name }: Named): Relation => draft.storedName(draft.locate({ schema, name }));
  const without = (table: Relation, name: string | undefined, triggers = code.triggers): TriggerUse[] =>
    triggers.filter((each) => each.name !== name || !sameRelation(each.table, table));
  const firstName = (type: string): string =>
    draft.tables.find(({ final }) => final.name === type)?.stored.name ?? type;
  function takes({ parameters }: Definition, types: readonly Pick<Parameter, "type" | "isArray">[]): boolean {
    const own = parameters.filter(({ mode }) => mode !== "out");
    const isSame = ({ type, isArray }: (typeof types)[number], at: number): boolean =>
      type === "" || (firstName(type) === firstName(own[at]?.type ?? "") && isArray === own[at]?.isArray);
    return own.length === types.length && types.every(isSame);
  }

  if ("CreateFunctionStmt" in node) {
    const isRowType = (name: string): boolean =>
      code.rowTypes.some(({ relation }) => relation.name === firstName(name));
    const made = definitionOf(node.CreateFunctionStmt, path[0] ?? "public", isRowType);
    const inputs = made.parameters.filter(({ mode }) => mode !== "out");
    const replaced = code.routines.find((each) => display(each) === display(made) && takes(each, inputs));
    const routine = { ...made, signature: replaced?.signature ?? made.signature, owned: replaced?.owned ?? true };
    return { ...code, routines: [...code.routines.filter((each) => each !== replaced), routine] };
  }
  if ("CreateTrigStmt" in node) {
    const made = triggerOf(node.CreateTrigStmt, tableNamed(named(node.CreateTrigStmt.relation)));
    return { ...code, triggers: [...without(made.table, made.name), made] };
  }
  const isRoutineDrop = droppedBy(node, "OBJECT_FUNCTION", "OBJECT_PROCEDURE", "OBJECT_ROUTINE").length > 0;
  const dropped = (isRoutineDrop ? findNodes(node, "ObjectWithArgs") : []).map(
    ({ objname, objargs, args_unspecified: isAny }) => {
      const { schema, name } = dotted(namesOf(objname));
      const fitting = code.routines.filter(
        (each) => each.name === name && (isAny || takes(each, findNodes(objargs, "TypeName").map(typeOf))),
      );
      return (schema ? [schema] : path).flatMap((each) => fitting.filter((routine) => routine.schema === each))[0];
    },
  );
  const triggers = droppedBy(node, "OBJECT_TRIGGER").reduce(
    (left, parts) => without(tableNamed(dotted(parts.slice(0, -1))), parts.at(-1), left),
    code.triggers,
  );
  return { ...code, triggers, routines: code.routines.filter((each) => !dropped.includes(each)) };
}

export function codeAfter(draft: Draft, statements: readonly Untried[]): Code {
  return statements.reduce((code, statement) => apply(draft, code, statement), draft.catalog.code);
}
