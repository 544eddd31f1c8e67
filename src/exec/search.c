/*
 * search.c
 *	  Finding the form of a query that the server expects to be fastest.
 *
 * One choice is changed at a time, and kept if the whole statement is then
 * cheaper. That ends when no change helps, or when more planning could not be
 * repaid, so a cheap query is not searched at all.
 */
#include "postgres.h"

#include <math.h>

#include "miscadmin.h"
#include "optimizer/optimizer.h"
#include "port/pg_bitutils.h"
#include "utils/memutils.h"

#include "exec/search.h"
#include "exec/statement.h"
#include "plan/choice.h"

/* The search may cost this share of what the best form so far would. */
#define SEARCH_BUDGET 0.5

/* The usual option wins a near tie. */
#define LEAST_DOUBT 0.05

/* An estimate can be absurdly high, so there is also a limit to the SQL that is planned. */
#define MAX_TRIALS 40
#define MAX_TRIAL_BYTES 200000

typedef struct Search
{
	ParamListInfo params;
	bool pages_cached;
	PricedForm best;
	List *tried; /* the SQL of each form */
	size_t bytes;
	Cost spent;
} Search;

Price
price_form(const CompiledQuery *form, ParamListInfo params, bool pages_cached)
{
	MemoryContext scratch =
		AllocSetContextCreate(CurrentMemoryContext, "Rabbit pricing", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(scratch);
	Statement *statement =
		prepare_statement(form->likely_sql, form->checked->nparams, form->checked->param_types);
	Price price;

	statement->pages_cached = pages_cached;
	price = price_plan(make_custom_plan(statement, params));
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(scratch);
	if (rabbit_debug_print_trees)
		ereport(NOTICE, errmsg_internal("price:\n%.0f", price.running));
	return price;
}

static Cost
doubted_price(const PricedForm *priced)
{
	Cost price = priced->price.running;
	ListCell *lc;

	foreach(lc, priced->form.choices)
	{
		const Choice *choice = lfirst(lc);
		double doubt = choice->doubts[choice->taken];

		if (choice->taken != choice->usual)
			price *= 1 + (doubt != 0 ? doubt : LEAST_DOUBT);
	}
	return price;
}

static bool
can_afford_trial(const Search *search)
{
	return !isinf(search->best.price.running) && list_length(search->tried) <= MAX_TRIALS &&
		   search->bytes + strlen(search->best.form.sql) <= MAX_TRIAL_BYTES &&
		   search->spent + search->best.price.planning <=
			   SEARCH_BUDGET * search->best.price.running;
}

/* Returns false if the form has been tried, or cannot be afforded. */
static bool
make_trial(Search *search, List *choices, PricedForm *trial)
{
	if (!can_afford_trial(search))
		return false;
	trial->form = compile_form(&search->best.form, choices);
	search->bytes += strlen(trial->form.sql);
	if (list_member(search->tried, makeString(trial->form.sql)))
		return false;

	trial->price = price_form(&trial->form, search->params, search->pages_cached);
	search->tried = lappend(search->tried, makeString(trial->form.sql));
	search->spent += trial->price.planning;
	return true;
}

static bool try_candidates(Search *search, const CompiledQuery *form);

/* Returns whether they give a better form than the best so far. */
static bool
try_choices(Search *search, List *choices)
{
	PricedForm trial;
	bool better;

	if (!make_trial(search, choices, &trial))
		return false;
	better = doubted_price(&trial) < doubted_price(&search->best);
	if (better)
		search->best = trial;
	return try_candidates(search, &trial.form) || better;
}

/* The choices of a form, with the highest option wherever this pass has one. */
static List *
with_highest_options(const CompiledQuery *form, PassId pass)
{
	List *choices = NIL;
	ListCell *lc;

	foreach(lc, form->choices)
	{
		Choice *choice = memcpy(palloc(sizeof(Choice)), lfirst(lc), sizeof(Choice));

		if (choice->pass == pass)
			choice->taken = pg_leftmost_one_pos32(choice->options);
		choices = lappend(choices, choice);
	}
	return choices;
}

/* Probing a few rows can be far the best, though the form that offers it loses to another. */
static bool
try_candidates(Search *search, const CompiledQuery *form)
{
	ListCell *lc;

	foreach(lc, form->choices)
	{
		const Choice *choice = lfirst(lc);

		if (choice->pass == PASS_PROBE_CANDIDATES && !choice->taken)
			return try_choices(search, with_highest_options(form, PASS_PROBE_CANDIDATES));
	}
	return false;
}

/* A subquery inside another gains nothing from being unnested until that one has been. */
static bool
try_unnesting_all(Search *search, const CompiledQuery *form)
{
	return try_choices(search, with_highest_options(form, PASS_UNNEST));
}

/*
 * The server cannot tell how many groups there are above another grouping, and expects few. So the
 * prices of the two forms do not compare, and the sizes that it expects in the sorted one decide.
 */
static bool
try_sorted_distinct(Search *search, List *choices)
{
	PricedForm trial;

	if (!make_trial(search, choices, &trial) ||
		trial.price.small_sorts <= search->best.price.small_sorts)
		return false;
	search->best = trial;
	return true;
}

static bool
try_option(Search *search, int n, int option)
{
	List *choices = list_copy(search->best.form.choices);
	Choice changed = *(Choice *) list_nth(choices, n);

	if (option == changed.taken || (changed.options & OPTION(option)) == 0)
		return false;
	changed.taken = option;
	lfirst(list_nth_cell(choices, n)) = &changed;

	if (changed.pass == PASS_SPLIT_DISTINCT)
		return try_sorted_distinct(search, choices);

	/* That pays by a probe for each parent, which an unnesting chosen earlier would undo. */
	if (changed.pass == PASS_PARENTS_FOR_FIRSTS && option != changed.usual &&
		try_choices(search, list_make1(&changed)))
		return true;

	/* These make a subquery, which may pay only once it is unnested. */
	if ((changed.pass == PASS_AGGREGATE_EARLY || changed.pass == PASS_POOL_DISTINCT) &&
		option != changed.usual && can_afford_trial(search))
	{
		CompiledQuery nested = compile_form(&search->best.form, choices);

		if (changed.pass == PASS_POOL_DISTINCT && try_choices(search, choices))
			return true;
		return try_unnesting_all(search, &nested);
	}
	return try_choices(search, choices);
}

PricedForm
search_forms(PricedForm usual, ParamListInfo params, bool pages_cached)
{
	Search search = {params, pages_cached, usual, list_make1(makeString(usual.form.sql))};
	bool improved;

	try_candidates(&search, &usual.form);
	try_unnesting_all(&search, &usual.form);
	do
	{
		improved = false;
		for (int n = 0; n < list_length(search.best.form.choices); n++)
		{
			for (int option = MAX_OPTIONS - 1;
				 option >= 0 && n < list_length(search.best.form.choices); option--)
				improved |= try_option(&search, n, option);
		}
	} while (improved);
	return search.best;
}

/*
 * The server charges each run of a subquery for reading its pages from disk, which makes a
 * correlated form seem many times dearer than it is while they stay in memory.
 */
bool
expect_cached_pages(const CompiledQuery *query, double pages)
{
	return pages <= effective_cache_size && !has_pass(&query->disabled, PASS_EXPECT_CACHED_PAGES);
}

const char *
cheapest_sql(const CompiledQuery *usual)
{
	bool cached;

	if (usual->choices == NIL)
		return usual->sql;
	cached = expect_cached_pages(
		usual, recorded_size(statement_tables(prepare_statement(usual->sql, 0, NULL))).pages);
	return search_forms((PricedForm){*usual, price_form(usual, NULL, cached)}, NULL, cached)
		.form.sql;
}
