/*
 * surroundings.c
 *	  Going into an argument or a step: what its flow is, and what "outer" means there.
 *
 * 	p:filter(a = outer.b)  =  p:filter(a = $O.b):given(O => here)
 */
#include "postgres.h"

#include "catalog/scope.h"
#include "check/context.h"
#include "check/surroundings.h"
#include "check/term.h"

static Surroundings
enter_flow(Checker *checker, Flow flow)
{
	Surroundings before = checker->body->surroundings;

	checker->body->surroundings.flow = memcpy(palloc(sizeof(Flow)), &flow, sizeof(Flow));
	return before;
}

Surroundings
enter_frame(Checker *checker)
{
	return enter_flow(checker, (Flow){.alone = true});
}

/* What gives the same values, in the same order unless that does not matter. */
static const TypedQuery *
flow_source(const TypedQuery *values, bool ordered)
{
	while (values->kind == QUERY_LET || values->kind == QUERY_GIVEN ||
		   (!ordered && (values->kind == QUERY_SORT || values->kind == QUERY_REVERSE)))
		values = query_arg(values, 0);
	return values;
}

Surroundings
enter_step(Checker *checker, Term *values)
{
	const Flow *parents = current_flow(checker);
	const TypedQuery *query = term_query(checker, values);
	bool plural = term_is_plural(values);

	if (flow_source(query, true)->kind == QUERY_HERE)
		return checker->body->surroundings;
	return enter_flow(checker, (Flow){parents, query, parents->alone && !plural,
									  plural ? !parents->alone : parents->crosses});
}

Surroundings
enter_argument(Checker *checker, const Call *call, Term *values)
{
	Surroundings before = enter_step(checker, values);

	call->outer->call = call;
	call->outer->next = before.outer;
	checker->body->surroundings.outer = call->outer;
	return before;
}

void
leave(Checker *checker, Surroundings before)
{
	checker->body->surroundings = before;
}

const Flow *
current_flow(const Checker *checker)
{
	return checker->body->surroundings.flow;
}

bool
same_flow(const Flow *a, const Flow *b, bool ordered)
{
	for (; a != b && !(a->alone && b->alone); a = a->parents, b = b->parents)
	{
		if (a->values == NULL || b->values == NULL ||
			flow_source(a->values, ordered) != flow_source(b->values, ordered))
			return false;
	}
	return true;
}

Outer *
find_outer(Checker *checker, const Outer *previous)
{
	Outer *outer = previous != NULL ? previous->next : checker->body->surroundings.outer;

	if (outer == NULL)
		ereport(
			ERROR, errcode(ERRCODE_UNDEFINED_COLUMN),
			previous != NULL ? errmsg("there is nothing further out for outer to reach")
							 : errmsg("outer has no meaning here"),
			errdetail(
				"In a condition, key or field, outer is the input of the combinator that has it."),
			node_position(checker, checker->at));
	return outer;
}

char *
hint_at_outer_step(const Outer *outer)
{
	const SyntaxNode *values = outer->call->syntax;
	const char *steps = "";

	for (; values->kind == SYNTAX_CALL && values->args != NIL; values = syntax_arg(values, 0))
		steps =
			psprintf(":%s%s%s", values->text, list_length(values->args) > 1 ? "(...)" : "", steps);
	if (values->kind != SYNTAX_COMPOSE || syntax_arg(values, 1)->kind != SYNTAX_NAME ||
		pg_strcasecmp(node_label(syntax_arg(values, 0), ""), "home") == 0)
		return NULL;
	return psprintf("To make each %s the outer value, write %s.(%s%s).",
					node_label(syntax_arg(values, 0), "value before the dot"),
					node_label(syntax_arg(values, 0), "p"),
					quote_rabbit_name(syntax_arg(values, 1)->text), steps);
}

Term *
read_outer(Checker *checker, Outer *outer)
{
	const char *hint;

	if (outer->call->input->kind == VALUE_VOID)
	{
		hint = hint_at_outer_step(outer);
		ereport(ERROR, errcode(ERRCODE_UNDEFINED_COLUMN), errmsg("there is no outer value here"),
				errdetail("This %s works on all its values at once, and its input is Void.",
						  outer->call->name),
				hint != NULL ? errhint("%s", hint) : 0, node_position(checker, checker->at));
	}
	if (outer->given == NULL)
	{
		outer->binder.open = true;
		outer->given = begin_given(checker);
		outer->reader = bind_given(checker, outer->given, here_term(checker, outer->call->input));
		outer->reader->name = "outer";
	}
	checker->binders_read = list_append_unique_ptr(checker->binders_read, &outer->binder);
	return copy_term(outer->reader);
}

Term *
bind_outer(Checker *checker, Outer *outer, Term *result)
{
	if (outer->given == NULL)
		return result;
	outer->binder.open = false;
	checker->binders_read = list_delete_ptr(checker->binders_read, &outer->binder);
	return finish_given(checker, outer->given, result);
}
