// PostgreSQL does not look inside a function's text, so a plan would break it only at the next call.
import { refusal } from "../../errors.js";
import { PHASES, type Phase } from "../../plan/lifecycle.js";
import type { Untried } from "../../postgres/catalog/code-model.js";
import { namesInCode } from "../../postgres/sql/definitions.js";
import { droppedBy } from "../../postgres/sql/statements.js";
import type { Draft } from "../draft/draft.js";
import { type LeavingName, leavingNames } from "./leaving.js";
import { Offer } from "./offer.js";
import { codeAfter } from "./pending.js";
import { dependentsOn, reshapingsOf } from "./positions.js";
import { readingsOf, Survey, type Surveyed } from "./survey.js";
import { warnOfRetyped, warnOfUnread } from "./warnings.js";

const AT_THE_SWITCH = 'an `sql` change with `phase: "switch-reads"`';

/** Reads the functions as they are once a phase has run. */
function surveyor(draft: Draft): (phase: Phase) => Survey {
  const order = ({ phase }: Pick<Untried, "phase">): number => PHASES.indexOf(phase);
  const pending = draft.catalog.code.pending.toSorted((a, b) => order(a) - order(b));
  const triggered = draft.catalog.code.triggers.map(({ routine }) => routine.name);
  // A function that goes with the old shape serves only the old release, unless a trigger runs it.
  const isObsolete = ({ node }: Untried): boolean => {
    const names = droppedBy(node, "OBJECT_FUNCTION", "OBJECT_PROCEDURE", "OBJECT_ROUTINE").map(
      (parts) => parts.at(-1) ?? "",
    );
    return names.length > 0 && !names.some((name) => triggered.includes(name));
  };
  const surveys = new Map<number, Survey>();
  return (phase) => {
    const done = pending.filter(
      (each) => order(each) <= order({ phase }) || (phase === "switch-reads" && isObsolete(each)),
    );
    const survey = surveys.get(done.length) ?? new Survey(draft, codeAfter(draft, done));
    surveys.set(done.length, survey);
    return survey;
  };
}

function names(draft: Draft, surveyed: Surveyed, { use }: LeavingName): boolean {
  const callers = [...surveyed.handed.keys()];
  const isGone = callers.every(
    (by) => typeof by !== "string" && draft.dropped.some((table) => table.includes(by.table)),
  );
  if (callers.length > 0 && isGone) return false;
  return readingsOf(surveyed).some(({ sites }) => sites.some(({ site }) => site.use === use));
}

const listed = (items: readonly string[]): string => new Intl.ListFormat("en").format(items);

/** A misspelt new name would fail every call from the switch on. */
function misspellings(before: Survey, after: Survey): string[] {
  const known = new Set(before.code.routines.flatMap(({ body }) => [...namesInCode(body)]));
  // Another of the plan's statements may add the column.
  for (const { node, text } of after.code.pending)
    if (!("CreateFunctionStmt" in node)) for (const name of namesInCode(text)) known.add(name);
  return after.all.flatMap((surveyed) => {
    const { statement, signature } = surveyed.routine;
    const unknown = readingsOf(surveyed).flatMap(({ strangers }) => [...strangers].filter((name) => !known.has(name)));
    return statement === null && unknown[0]
      ? [`The plan's function ${signature} names a column ${unknown[0]}, which its table will not have.`]
      : [];
  });
}

/** In SQL a column wins over a parameter without a word, and in PL/pgSQL the call fails. The new name is there from the start. */
function requireNoCapture({ use, label, to }: LeavingName, survey: Survey): void {
  const signatures = survey.all
    .filter((each) => each.routine.statement !== null && readingsOf(each).some(({ captors }) => captors.has(use)))
    .map(({ routine }) => routine.signature);
  if (signatures.length === 0) return;
  throw refusal(
    `Cannot rename ${label} to ${to}: the column would take the place of the variable ${to} in ${listed(signatures)}.`,
    `First write that variable as \`$1\` or \`function_name.${to}\`, or give it another name, in an \`sql\` change or an earlier plan.`,
  );
}

export function checkFunctions(draft: Draft): void {
  const leaving = draft.tables.flatMap((table) => leavingNames(draft, table));
  const surveyAt = surveyor(draft);
  for (const each of leaving) if (each.to !== undefined) requireNoCapture(each, surveyAt("expand"));
  const renames = new Map(leaving.flatMap(({ use, to }) => (to === undefined ? [] : [[use, to] as const])));
  const offer = new Offer(draft, new Set(leaving.map(({ use }) => use)), renames);
  const [problems, waysOut, offered] = [new Set<string>(), new Set<string>(), new Set<Surveyed>()];

  for (const each of leaving) {
    const survey = surveyAt(each.phase);
    const functions = survey.all.filter((surveyed) => names(draft, surveyed, each));
    const triggers = survey.code.triggers.filter(
      (trigger) =>
        each.table.includes(trigger.table) && each.column !== undefined && trigger.arguments.includes(each.column),
    );
    warnOfUnread(
      draft,
      each,
      survey.all.filter((surveyed) => !functions.includes(surveyed)),
    );
    const signatures = functions.map(
      ({ routine }) => routine.signature + (routine.statement === null ? ", as the plan leaves it," : ""),
    );
    const causes = [
      ...(functions.length === 1 ? [`the function ${signatures[0]} names it in its body`] : []),
      ...(functions.length > 1 ? [`the functions ${listed(signatures)} name it in their bodies`] : []),
      ...triggers.map(({ name }) => `the trigger ${name} names it in its arguments`),
    ];
    if (causes.length === 0) continue;
    problems.add(`Cannot ${each.to === undefined ? "drop" : "rename"} ${each.label}: ${causes.join(", and ")}.`);
    if (each.to === undefined) {
      waysOut.add(`Replace or drop what names ${each.label}, in ${AT_THE_SWITCH} or in an earlier plan.`);
      continue;
    }
    for (const surveyed of functions) offered.add(surveyed);
    for (const trigger of triggers) offer.addTrigger(trigger);
  }
  for (const surveyed of offered) offer.addFunction(surveyed);
  if (renames.size > 0) {
    for (const problem of misspellings(surveyAt("verify"), surveyAt("switch-reads"))) {
      problems.add(problem);
      waysOut.add("Correct it in the plan.");
    }
  }

  for (const reshaping of reshapingsOf(draft)) {
    // A column leaves its place at the switch, but an extra one is there from the start.
    const phases: Phase[] = reshaping.moved ? ["switch-reads"] : ["expand", "switch-reads"];
    const all = new Set(phases.flatMap((phase) => dependentsOn(reshaping, surveyAt(phase))));
    const causes = [...all].filter((cause) => ![...problems].some((problem) => problem.includes(cause)));
    if (causes.length === 0) continue;
    problems.add(`${reshaping.effect}, but ${listed(causes)}.`);
    const remedy = causes.some((cause) => cause.endsWith("as its row"))
      ? "name its columns, or return `select *`,"
      : "name its columns";
    waysOut.add(
      `Make it ${remedy} first, in an \`sql\` change or an earlier plan. ${reshaping.otherwise ?? ""}`.trim(),
    );
  }

  if (problems.size === 0) {
    warnOfRetyped(draft, () => surveyAt("switch-reads"));
    return;
  }
  const { change, left, notes } = offer;
  if (left.length > 0) waysOut.add(`Replace each of them in ${AT_THE_SWITCH}. ${left.join(" ")}`);
  const paste = "Add this change at the end of the plan. It runs in the switch's own transaction:";
  if (change) waysOut.add(`${[...notes, paste].join(" ")}\n\n${change}`);
  throw refusal([...problems].join(" "), [...waysOut].join(" "));
}
