/*
 * flow.c
 *	  The combinators that read the input flow, and the one that hides it.
 */
#include "postgres.h"

#include "catalog/pg_type.h"

#include "check/combinators.h"
#include "check/links.h"
#include "check/node.h"
#include "check/pitfalls.h"
#include "check/sequences.h"
#include "check/surroundings.h"
#include "check/template.h"
#include "check/term.h"
#include "check/types.h"
#include "check/unify.h"

/* "home" divides nothing. It says that the whole flow is meant. */
static void
add_dividing_key(Checker *checker, const Call *call, Term *term, SyntaxNode *node)
{
	Term *key = check_key(checker, call, node, call->input);

	refuse_direction(checker, key);
	if (term_query(checker, key)->kind == QUERY_HOME)
		return;
	add_key(checker, term, key, false);
	term->query->link = indexed_link_of_values(key->type);
}

static Term *
flow_term(Checker *checker, const Call *call, QueryKind kind, QueryCardinality cardinality)
{
	Term *term = new_term(checker, kind, call->input, cardinality);
	ListCell *cell;

	term->query->span = call->variant;
	term->reads = READS_MEMBERS | (call->variant != SPAN_AROUND ? READS_ORDER : 0);
	foreach(cell, call->syntax->args)
		add_dividing_key(checker, call, term, lfirst(cell));
	if (call->syntax->args == NIL)
		warn_of_crossing_flow(checker, call, psprintf("%s(home)", call->name));
	return term;
}

/* around, before and after. */
static Term *
check_flow(Checker *checker, const Call *call)
{
	return flow_term(checker, call, QUERY_FLOW, CARDINALITY_PLURAL);
}

/* previous and next. */
static Term *
check_neighbour(Checker *checker, const Call *call)
{
	return flow_term(checker, call, QUERY_NEIGHBOUR, CARDINALITY_OPTIONAL);
}

static bool
is_division(const SyntaxNode *node)
{
	return node->kind == SYNTAX_TAG && pg_strcasecmp(node->text, "by") == 0;
}

static void
add_tile_count(Checker *checker, const Call *call, Term *term, SyntaxNode *node)
{
	Term *count = check_whole_number(checker, call, node);
	Const *constant;

	count = conform_term(checker, count, plain_type(INT4OID));
	constant = term_const(count);
	if (constant != NULL && !constant->constisnull && DatumGetInt32(constant->constvalue) <= 0)
		ereport(ERROR, errcode(ERRCODE_INVALID_ARGUMENT_FOR_NTILE),
				errmsg("ntile needs a number that is above zero"), term_position(checker, count));
	add_argument(checker, term, count);
	term->query->cardinality = term->cardinality = count->cardinality;
}

static Term *
check_rank(Checker *checker, const Call *call)
{
	RankKind rank = call->variant;
	Oid typid = rank == RANK_TILE								  ? INT4OID
				: rank == RANK_PERCENT || rank == RANK_CUMULATIVE ? FLOAT8OID
																  : INT8OID;
	Term *term = new_term(checker, QUERY_RANK, plain_type(typid), CARDINALITY_SINGULAR);
	List *keys = NIL;
	ListCell *cell;

	if (rank == RANK_TILE)
		add_tile_count(checker, call, term, syntax_arg(call->syntax, 0));
	for_each_from(cell, call->syntax->args, rank == RANK_TILE)
	{
		if (is_division(lfirst(cell)))
			add_dividing_key(checker, call, term, untagged(lfirst(cell)));
		else
			keys = lappend(keys, lfirst(cell));
	}
	term->query->rank = rank;
	term->query->index = list_length(term->query->keys);
	foreach(cell, keys)
	{
		Term *key = check_key(checker, call, lfirst(cell), call->input);

		add_key(checker, term, key, key->descending);
	}
	term->reads |= READS_MEMBERS |
				   (keys == NIL || rank == RANK_ROW_NUMBER || rank == RANK_TILE ? READS_ORDER : 0);
	if (list_length(keys) + (rank == RANK_TILE) == list_length(call->syntax->args))
		warn_of_crossing_flow(
			checker, call,
			psprintf("%s(%sby => home)", call->name, call->syntax->args != NIL ? "..., " : ""));
	return term;
}

static Term *
check_frame(Checker *checker, const Call *call)
{
	Surroundings before = enter_frame(checker);
	Term *framed = check_argument(checker, call, 0);

	leave(checker, before);
	return framed->constant
			   ? framed
			   : hide_flow(wrap_term(checker, QUERY_FRAME, framed, framed->cardinality));
}

/* clang-format off */
const Combinator flow_combinators[] = {
	{"around", 0, MANY, check_flow, SPAN_AROUND, 0, "around(key, ...)"},
	{"before", 0, MANY, check_flow, SPAN_BEFORE, 0, "before(key, ...)"},
	{"after", 0, MANY, check_flow, SPAN_AFTER, 0, "after(key, ...)"},
	{"previous", 0, MANY, check_neighbour, SPAN_BEFORE, 0, "previous(key, ...)"},
	{"next", 0, MANY, check_neighbour, SPAN_AFTER, 0, "next(key, ...)"},
	{"rank", 1, MANY, check_rank, RANK_PLAIN, 0, "rank(key, ...)"},
	{"dense_rank", 1, MANY, check_rank, RANK_DENSE, 0, "dense_rank(key, ...)"},
	{"row_number", 0, MANY, check_rank, RANK_ROW_NUMBER, YIELDS, "row_number(key, ...)"},
	{"percent_rank", 0, MANY, check_rank, RANK_PERCENT, YIELDS, "percent_rank(key, ...)"},
	{"cume_dist", 0, MANY, check_rank, RANK_CUMULATIVE, YIELDS, "cume_dist(key, ...)"},
	{"ntile", 1, MANY, check_rank, RANK_TILE, YIELDS, "ntile(n, key, ...)"},
	{"frame", 1, 1, check_frame, 0, KEEPS_NAME | PASSES_FIRST, "p:frame"},
	{NULL}
};
/* clang-format on */
