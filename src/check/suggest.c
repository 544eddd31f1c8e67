/*
 * suggest.c
 *	  Errors about names, and the search for what the user meant.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/namespace.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "parser/scansup.h"
#include "utils/catcache.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
#include "utils/varlena.h"

#include "check/combinators.h"
#include "check/names.h"
#include "check/node.h"
#include "check/suggest.h"
#include "check/surroundings.h"
#include "check/term.h"
#include "check/types.h"

#define MAX_SUGGESTIONS 3
#define MAX_LISTED_NAMES 12

/* What users of other languages call things. */
static const struct
{
	const char *name;
	const char *advice;
} other_words[] = {
	{"where", "p:filter(condition)"},
	{"having", "p:filter(condition)"},
	{"order", "p:sort(key)"},
	{"order_by", "p:sort(key)"},
	{"orderby", "p:sort(key)"},
	{"sort_by", "p:sort(key)"},
	{"group_by", "p:group(key)"},
	{"groupby", "p:group(key)"},
	{"limit", "p:take(n)"},
	{"top", "p:take(n)"},
	{"head", "p:take(n)"},
	{"offset", "p:skip(n)"},
	{"distinct", "unique(p)"},
	{"average", "mean(p)"},
	{"join", "a path such as employee.department; a foreign key needs no join"},
	{"map", "p.(query)"},
	{"case", "if(condition, a, b)"},
	{"iif", "if(condition, a, b)"},
	{"ifnull", "coalesce(a, b)"},
	{"nvl", "coalesce(a, b)"},
	{"isnull", "x is null"},
	{"is_null", "x is null"},
	{"between", "x between low and high"},
	{"contains", "x ~ \"part\" for text, or x in p"},
	{"ilike", "x ilike \"pattern\""},
	{"cast", "x::type"},
	{"len", "length(text) or count(p)"},
	{"today", "current_date"},
};

/* "a, b or c" */
static char *
join_names(List *names, const char *prefix, const char *last_word)
{
	StringInfoData out;
	ListCell *cell;

	initStringInfo(&out);
	foreach(cell, names)
	{
		if (foreach_current_index(cell) > 0)
			appendStringInfoString(&out, lnext(names, cell) != NULL ? ", " : last_word);
		appendStringInfo(&out, "%s%s", prefix, (char *) lfirst(cell));
	}
	return out.data;
}

static char *
lower_case(const char *name)
{
	return downcase_identifier(name, (int) strlen(name), false, false);
}

static bool
has_name(List *names, const char *name, NameMatch match)
{
	ListCell *cell;

	foreach(cell, names)
	{
		if (names_match(lfirst(cell), name, match))
			return true;
	}
	return false;
}

/* Edits between two names. Two swapped letters are one slip, and so is leaving off a word. */
static int
name_distance(const char *a, const char *b, int limit)
{
	int length_a = (int) strlen(a);
	int length_b = (int) strlen(b);
	int distance =
		varstr_levenshtein_less_equal(a, length_a, b, length_b, 1, 1, 1, limit + 1, true);
	const char *part = length_a >= 3 ? strstr(b, a) : NULL;
	int same = 0;

	while (a[same] != '\0' && a[same] == b[same])
		same++;
	if (distance == 2 && length_a == length_b && a[same] == b[same + 1] && a[same + 1] == b[same] &&
		strcmp(a + same + 2, b + same + 2) == 0)
		return 1;
	if (distance > limit && part != NULL && (part == b || part[-1] == '_'))
		return limit;
	return distance;
}

/* The few candidates that are closest to the name, quoted; none if all are far from it. */
static List *
nearest_names(const char *name, List *candidates)
{
	char *wanted = lower_case(name);
	int limit = Min((int) strlen(name) / 3 + (strlen(name) == 2), 3);
	int best = limit;
	List *nearest = NIL;
	ListCell *cell;

	foreach(cell, candidates)
	{
		char *quoted = pstrdup(quote_rabbit_name(lfirst(cell)));
		int distance = name_distance(wanted, lower_case(lfirst(cell)), limit);

		CHECK_FOR_INTERRUPTS();
		if (distance < best)
			nearest = NIL;
		best = Min(best, distance);
		if (distance == best && list_length(nearest) < MAX_SUGGESTIONS &&
			!has_name(nearest, quoted, MATCH_EXACT))
			nearest = lappend(nearest, quoted);
	}
	return nearest;
}

static char *
did_you_mean(List *names, const char *prefix)
{
	return names != NIL ? psprintf("Did you mean %s?", join_names(names, prefix, " or ")) : NULL;
}

static List *
class_names(Oid schema)
{
	List *names = NIL;
	ListCell *cell;

	foreach(cell, list_classes(schema))
		names = lappend(names, ((ClassName *) lfirst(cell))->name);
	return names;
}

/* Without "synonyms", a relationship has only its shortest name. */
static List *
attribute_names(Checker *checker, const ValueType *type, bool synonyms)
{
	List *names = NIL;
	List *links = NIL;
	ListCell *cell;

	for (Definition *alias = type_notes(type)->aliases; alias != NULL; alias = alias->next)
	{
		if (!alias_has_ended(alias))
			names = lappend(names, alias->name);
	}
	if (type->kind == VALUE_VOID)
		names = list_concat(names, class_names(InvalidOid));
	foreach(cell, type->kind == VALUE_ENTITY ? list_members(checker->catalog, type->class) : NIL)
	{
		Member *member = lfirst(cell);

		if (synonyms || member->link == NULL || !list_member_ptr(links, member->link))
			names = lappend(names, member->name);
		links = list_append_unique_ptr(links, member->link);
	}
	foreach(cell, type->fields)
		names = lappend(names, ((RecordField *) lfirst(cell))->name);
	return names;
}

bool
has_attribute(Checker *checker, const ValueType *type, const char *name)
{
	return has_name(attribute_names(checker, type, true), name, MATCH_CASE_BLIND);
}

static List *
parameter_names(Checker *checker)
{
	List *names = NIL;
	ListCell *cell;

	for (Parameter *other = checker->body->parameters; other != NULL; other = other->next)
	{
		if (other->name != NULL)
			names = lappend(names, other->name);
	}
	foreach(cell, checker->body->json_parameters)
		names = lappend(names, ((Parameter *) lfirst(cell))->name);
	return names;
}

/* "a, b, c", cut short if there are many. */
static char *
list_names(List *names, const char *prefix)
{
	List *quoted = NIL;

	for (int i = 0; i < Min(list_length(names), MAX_LISTED_NAMES); i++)
		quoted = lappend(quoted, pstrdup(quote_rabbit_name(list_nth(names, i))));
	if (list_length(names) <= MAX_LISTED_NAMES)
		return join_names(quoted, prefix, " and ");
	return psprintf("%s and %d more", join_names(quoted, prefix, ", "),
					list_length(names) - MAX_LISTED_NAMES);
}

/* The name was in scope, but a combinator has since taken it out. */
static char *
hint_out_of_scope(Checker *checker, const char *name, const ValueType *input)
{
	const char *quoted = quote_rabbit_name(name);
	TypeNotes *notes = type_notes(input);
	ListCell *cell;

	for (Definition *alias = notes->aliases; alias != NULL; alias = alias->next)
	{
		if (names_match(alias->name, name, MATCH_CASE_BLIND))
			return "That alias reads a parameter, and so it ended with that parameter's given. "
				   "Move the given further out.";
	}
	foreach(cell, checker->earlier_fields)
	{
		SyntaxNode *field = lfirst(cell);

		if (field->kind == SYNTAX_TAG && names_match(field->text, name, MATCH_CASE_BLIND))
			return psprintf("One field cannot read another. Put :define(%s => ...) before select.",
							quoted);
	}
	if (notes->built_by == NULL || notes->built_from->kind == VALUE_VOID ||
		!has_attribute(checker, notes->built_from, name))
		return NULL;
	if (strcmp(notes->built_by, "without") == 0)
		return "without keeps only the other columns or fields. Use this one before it.";
	if (strcmp(notes->built_by, "select") == 0 || strcmp(notes->built_by, "record") == 0)
		return psprintf("%s keeps only the fields that it lists. Add %s to them, or use it before "
						"%s.",
						notes->built_by, quoted, notes->built_by);
	quoted =
		psprintf("%s.%s", quote_rabbit_name(((RecordField *) llast(input->fields))->name), quoted);
	return psprintf("After %s, reach it through the members: %s, or max(%s) for one value.",
					notes->built_by, quoted, quoted);
}

/* Tables of this name off the search_path or, failing that, columns of this name. */
static List *
paths_from_home(const char *name)
{
	List *paths = NIL;
	ListCell *cell;

	foreach(cell, list_classes_off_path(name))
	{
		ClassName *class = lfirst(cell);

		paths = lappend(paths, psprintf("%s.%s", quote_rabbit_name(class->schema),
										quote_rabbit_name(class->name)));
	}
	foreach(cell, paths == NIL ? list_classes(InvalidOid) : NIL)
	{
		ClassName *class = lfirst(cell);

		CHECK_FOR_INTERRUPTS();
		if (get_attnum(class->relid, name) > 0)
			paths = lappend(
				paths, psprintf("%s.%s", quote_rabbit_name(class->name), quote_rabbit_name(name)));
	}
	return list_truncate(paths, MAX_SUGGESTIONS);
}

/* The name belongs to a neighbour of the input, or to a table that is out of reach. */
static char *
hint_elsewhere(Checker *checker, const char *name, const ValueType *input)
{
	const char *quoted = quote_rabbit_name(name);
	List *paths = NIL;
	List *links = NIL;
	ListCell *cell;

	if (input->kind == VALUE_ENTITY && names_match(input->class->name, name, MATCH_CASE_BLIND))
		return psprintf(
			"The input is one %s already: write its attributes alone, or here for itself. For the whole table, write home.%s.",
			quoted, quoted);
	foreach(cell, input->kind == VALUE_ENTITY ? list_members(checker->catalog, input->class) : NIL)
	{
		Member *member = lfirst(cell);

		if (member->link == NULL || list_member_ptr(links, member->link) ||
			list_length(paths) == MAX_SUGGESTIONS)
			continue;
		links = lappend(links, member->link);
		if (names_match(member->link->target->name, name, MATCH_CASE_BLIND))
			paths = lappend(paths, pstrdup(quote_rabbit_name(member->name)));
		else if (find_members(checker->catalog, member->link->target, name, MATCH_CASE_BLIND) !=
				 NIL)
			paths = lappend(paths, psprintf("%s.%s", quote_rabbit_name(member->name), quoted));
	}
	if (input->kind != VALUE_VOID && paths == NIL &&
		has_name(class_names(InvalidOid), name, MATCH_CASE_BLIND))
		return input->kind == VALUE_ENTITY
				   ? hint_missing_link(checker, input->class, name)
				   : psprintf("For the whole table, write home.%s.", quoted);

	return did_you_mean(input->kind == VALUE_VOID ? paths_from_home(name) : paths, "");
}

/* A foreign key's column was taken for its relationship. */
static char *
hint_key_column(Checker *checker, const ValueType *input)
{
	TypeNotes *notes = type_notes(input);
	ListCell *cell;

	foreach(cell, notes->owner != NULL ? list_members(checker->catalog, notes->owner) : NIL)
	{
		Member *member = lfirst(cell);

		if (member->link != NULL && member->link->forward &&
			list_member_int(member->link->source_columns, notes->column))
			return psprintf("%s is only a column. The %s that it refers to is called %s.",
							quote_rabbit_name(notes->owner->columns[notes->column].name),
							quote_rabbit_name(member->link->target->name),
							quote_rabbit_name(member->name));
	}
	return NULL;
}

/* A function of the entity is an attribute only while its schema is on the search_path. */
static char *
hint_function_off_path(const char *name, const ValueType *input)
{
	CatCList *functions;
	char *hint = NULL;

	if (input->kind != VALUE_ENTITY || strlen(name) >= NAMEDATALEN)
		return NULL;
	functions = SearchSysCacheList1(PROCNAMEARGSNSP, CStringGetDatum(name));
	for (int i = 0; i < functions->n_members; i++)
	{
		Form_pg_proc function = (Form_pg_proc) GETSTRUCT(&functions->members[i]->tuple);

		if (function->pronargs == 1 && function->proargtypes.values[0] == input->typid)
			hint = psprintf("Its function is not on the search_path. Write %s.%s(here).",
							quote_rabbit_name(get_namespace_name(function->pronamespace)),
							quote_rabbit_name(name));
	}
	ReleaseSysCacheList(functions);
	return hint;
}

/* The name belongs to the outer row, or to a step that is not the outer row. */
static char *
hint_about_outer(Checker *checker, const char *name)
{
	const Outer *outer = checker->body->surroundings.outer;

	if (checker->at == checker->step_after_outer)
		return nearest_names(
				   name, attribute_names(checker, checker->after_outer->call->input, true)) == NIL
				   ? hint_at_outer_step(checker->after_outer)
				   : NULL;
	if (checker->at != checker->step && outer != NULL && outer->call->input->kind != VALUE_VOID &&
		has_attribute(checker, outer->call->input, name))
		return psprintf("For that of the outer %s, write outer.%s.",
						outer->call->input->kind == VALUE_ENTITY ? type_label(outer->call->input)
																 : "value",
						quote_rabbit_name(name));
	return NULL;
}

/* Whether a query may call some function of this name, with this many arguments. */
static bool
can_be_called(const char *name, int nargs)
{
	for (FuncCandidateList form = FuncnameGetCandidates(list_make1(makeString((char *) name)),
														nargs, NIL, true, true, false, true);
		 form != NULL; form = form->next)
	{
		const FunctionFacts *function = OidIsValid(form->oid) ? function_facts(form->oid) : NULL;
		bool usable = function != NULL && function->executable &&
					  (function->kind == PROKIND_FUNCTION || function->kind == PROKIND_AGGREGATE) &&
					  (function->is_rabbit || function->volatility != PROVOLATILE_VOLATILE) &&
					  (get_typtype(function->result_type) != TYPTYPE_PSEUDO ||
					   IsPolymorphicType(function->result_type) || function->has_output_parameters);

		for (int i = 0; usable && i < function->nargs; i++)
			usable = function->arg_types[i] != INTERNALOID && function->arg_types[i] != CSTRINGOID;
		if (usable)
			return true;
	}
	return false;
}

static List *
nearest_functions(const char *name, int nargs)
{
	List *names = NIL;
	ListCell *cell;

	foreach(cell, find_function_names(NULL, MATCH_EXACT))
	{
		if (nearest_names(name, list_make1(lfirst(cell))) != NIL &&
			can_be_called(lfirst(cell), nargs))
			names = lappend(names, lfirst(cell));
	}
	return nearest_names(name, names);
}

static char *
hint_other_word(const char *name)
{
	for (int i = 0; i < (int) lengthof(other_words); i++)
	{
		if (pg_strcasecmp(other_words[i].name, name) == 0)
			return psprintf("Write %s.", other_words[i].advice);
	}
	return NULL;
}

static char *
general_hint(Checker *checker, const char *name, const ValueType *input)
{
	if (input->kind != VALUE_SCALAR && checker->within != NULL &&
		(checker->within->kind == SYNTAX_OPERATOR || checker->within->kind == SYNTAX_LIST ||
		 checker->within->kind == SYNTAX_IN))
		return psprintf(
			"If it is text, write \"%s\"; if it is a parameter, pass it in params or with given.",
			name);
	if (input->kind == VALUE_VOID)
		return "A query starts from a table, as in table.column. rabbit_describe() lists them.";
	if (input->kind == VALUE_SCALAR)
		return "At this point only a plain value is left, which is called here. To use the other attributes, go to this one last.";
	return "rabbit_describe() lists the names that can follow a query.";
}

static char *
hint_for_name(Checker *checker, const char *name, const ValueType *input)
{
	List *candidates = list_concat(attribute_names(checker, input, true), parameter_names(checker));
	char *hint = hint_out_of_scope(checker, name, input);

	if (hint == NULL)
		hint = hint_about_outer(checker, name);
	if (hint == NULL)
		hint = hint_key_column(checker, input);
	if (hint == NULL)
		hint = hint_function_off_path(name, input);
	if (hint == NULL)
		hint = hint_elsewhere(checker, name, input);
	if (hint == NULL && has_name(checker->alias_names, name, MATCH_CASE_BLIND))
		hint = psprintf(
			"An alias belongs to the values that it was defined on. To carry a value further in, use given(%s => ...).",
			quote_rabbit_name(name));
	if (hint == NULL && combinator_usage(name) != NULL)
		hint = checker->at == checker->step
				   ? psprintf("%s is a combinator: write a colon before it, not a dot.", name)
				   : psprintf("%s is a combinator. Write %s.", name, combinator_usage(name));
	if (hint == NULL)
		hint = did_you_mean(nearest_names(name, list_concat(candidates, combinator_names(0))), "");
	if (hint == NULL && (input->typid == JSONBOID || input->typid == JSONOID))
		hint = psprintf("To read a key of a JSON value, write x ->> \"%s\".", name);
	if (hint == NULL && can_be_called(lower_case(name), input->kind == VALUE_SCALAR) &&
		(input->kind == VALUE_SCALAR || strcmp(name, "now") == 0))
		hint = psprintf("To call the function, write %s(%s).", name,
						input->kind == VALUE_SCALAR ? "x" : "");
	if (hint == NULL && input->kind == VALUE_SCALAR)
		hint = hint_other_word(name);
	return hint != NULL ? hint : general_hint(checker, name, input);
}

void
report_unknown_name(Checker *checker, SyntaxNode *node, ValueType *input)
{
	List *attributes = attribute_names(checker, input, false);
	char *hint = hint_for_name(checker, node->text, input);

	ereport(ERROR, errcode(ERRCODE_UNDEFINED_COLUMN),
			input->kind == VALUE_VOID
				? errmsg("there is no table or parameter named \"%s\"", node->text)
			: input->kind == VALUE_RECORD
				? errmsg("the record has no field \"%s\"", node->text)
				: errmsg("%s has no attribute \"%s\"", type_label(input), node->text),
			input->kind != VALUE_VOID && attributes != NIL
				? errdetail("It has %s.", list_names(attributes, ""))
				: 0,
			hint != NULL ? errhint("%s", hint) : 0, node_position(checker, node));
}

void
report_unknown_class(Checker *checker, SyntaxNode *node, Oid schema)
{
	char *hint = did_you_mean(nearest_names(node->text, class_names(schema)), "");

	ereport(
		ERROR, errcode(ERRCODE_UNDEFINED_COLUMN),
		errmsg("schema \"%s\" has no table named \"%s\"", get_namespace_name(schema), node->text),
		hint != NULL ? errhint("%s", hint) : 0, node_position(checker, node));
}

void
report_unknown_parameter(Checker *checker, SyntaxNode *node)
{
	List *names = parameter_names(checker);
	char *hint = did_you_mean(nearest_names(node->text, names), "$");

	if (hint == NULL && OidIsValid(checker->body->function))
		hint = "A function's parameters are its arguments, and those that given defines.";
	else if (hint == NULL)
		hint = psprintf("Pass it in params, as in '{\"%s\": 1}', or define it with given.",
						node->text);
	ereport(ERROR, errcode(ERRCODE_UNDEFINED_PARAMETER),
			errmsg("there is no parameter $%s", node->text),
			names != NIL ? errdetail("The query has %s.", list_names(names, "$")) : 0,
			errhint("%s", hint), node_position(checker, node));
}

void
report_unknown_function(Checker *checker, const Call *call)
{
	char *hint = hint_other_word(call->name);
	ValueType *owner = call->input;

	if (hint == NULL && call->syntax->piped)
		owner = check_directed(checker, untagged(syntax_arg(call->syntax, 0)), call->input)->type;
	if (hint == NULL && has_attribute(checker, owner, call->name))
		hint = call->syntax->piped
				   ? psprintf("It is an attribute, so write a dot before it: p.%s.",
							  quote_rabbit_name(call->name))
				   : psprintf("It is not a function. To choose among its values, write "
							  "%s:filter(condition).",
							  quote_rabbit_name(call->name));
	if (hint == NULL)
		hint = did_you_mean(
			nearest_names(call->name, combinator_names(list_length(call->syntax->args))), "");
	if (hint == NULL)
		hint = did_you_mean(nearest_functions(call->name, list_length(call->syntax->args)), "");
	ereport(ERROR, errcode(ERRCODE_UNDEFINED_FUNCTION),
			errmsg("there is no combinator or function named \"%s\"", call->name),
			hint != NULL ? errhint("%s", hint) : 0, node_position(checker, call->syntax));
}

/* "alternatives" are written as a query would write them. */
void
report_ambiguous_name(Checker *checker, const char *name, List *alternatives)
{
	ereport(ERROR, errcode(ERRCODE_AMBIGUOUS_COLUMN), errmsg("the name \"%s\" is ambiguous", name),
			errhint("Write %s.", join_names(alternatives, "", " or ")),
			node_position(checker, checker->at));
}

void
report_ambiguous_member(Checker *checker, const char *name, EntityClass *class, List *members)
{
	List *names = NIL;
	List *sources = NIL;
	ListCell *cell;

	foreach(cell, members)
	{
		const char *other = member_path(checker->catalog, class, lfirst(cell));

		if (other != NULL)
			names = lappend(names, pstrdup(other));
		sources = lappend(sources, member_source(class, lfirst(cell)));
	}
	if (list_length(names) == list_length(members))
		report_ambiguous_name(checker, name, names);
	ereport(
		ERROR, errcode(ERRCODE_AMBIGUOUS_COLUMN), errmsg("the name \"%s\" is ambiguous", name),
		errdetail("It can be %s.", join_names(sources, "", " or ")),
		errhint("%s from the other table, or name the link of %s with rabbit_declare().",
				names != NIL ? psprintf("Write %s, start", join_names(names, "", " or ")) : "Start",
				quote_rabbit_name(class->name)),
		node_position(checker, checker->at));
}

/* NULL unless the input has just one plural field or link. */
static const char *
countable_name(Checker *checker, const ValueType *input)
{
	List *names = NIL;
	ListCell *cell;

	foreach(cell, input->fields)
	{
		if (((RecordField *) lfirst(cell))->cardinality == CARDINALITY_PLURAL)
			names = lappend(names, ((RecordField *) lfirst(cell))->name);
	}
	foreach(cell, input->kind == VALUE_ENTITY ? class_links(input->class) : NIL)
	{
		if (((Link *) lfirst(cell))->cardinality == CARDINALITY_PLURAL)
			names = lappend(names, link_name(lfirst(cell)));
	}
	return list_length(names) == 1 ? linitial(names) : NULL;
}

void
report_stray_star(Checker *checker, SyntaxNode *node, ValueType *input)
{
	bool counted =
		checker->within->kind == SYNTAX_CALL && pg_strcasecmp(checker->within->text, "count") == 0;
	const char *name = counted ? countable_name(checker, input) : NULL;

	ereport(ERROR, errcode(ERRCODE_SYNTAX_ERROR),
			errmsg("* can only be a field of select or record"),
			name != NULL
				? errhint("Name what is to be counted, as in count(%s).", quote_rabbit_name(name))
			: counted ? errhint("Put count around what is to be counted: count(p).")
					  : 0,
			node_position(checker, node));
}
