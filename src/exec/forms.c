/*
 * forms.c
 *	  The prepared forms of a cached query, and which to run for given values.
 *
 * A query whose plan for any values is hardly dearer than planning runs that plan,
 * until a run shows the estimate to be wrong. Any other is planned for its values
 * each time. The server's own rule, which goes by the first five calls, would
 * leave a narrow value with the plan of a wide one.
 *
 * The price of the usual form grows with the rows that the values select. So values
 * for which it is about the same share one search for a better form.
 */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_inherits.h"
#include "common/hashfn.h"
#include "optimizer/optimizer.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/resowner.h"

#include "catalog/type.h"
#include "exec/forms.h"
#include "exec/search.h"

/* A plan for cached pages must seem this many times cheaper. It is small below so many scans. */
#define SMALL_PLAN_HANDICAP 2.5
#define LARGE_PLAN_HANDICAP 10
#define CACHED_PLAN_SCANS 2

/* A run that touches more pages than this took much longer than planning would have. */
#define HEAVY_RUN_PAGES 1000

/* A search for the arms of an OR is left to one process below so many times the cost of starting
 * more. */
#define SERIAL_SEARCH_SETUPS 4

#define PRICE_CLASSES 32
#define REMEMBERED_VALUES 16
#define REMEMBERED_DEMANDS 32

struct Forms
{
	MemoryContext context;
	CompiledQuery usual;
	List *prepared; /* Statements, the usual one first */
	List *narrowed; /* the Forms for callers that need less, the oldest first */

	bool assessed;
	bool cheap;
	bool heavy; /* a run has been, or was expected to be */

	Statement *by_price[PRICE_CLASSES];
	struct
	{
		uint32 hash;
		Statement *form;
	} by_values[REMEMBERED_VALUES];
};

static Statement *
prepare_form(Forms *forms, const char *sql, bool pages_cached, bool serial)
{
	const CheckedQuery *checked = forms->usual.checked;
	MemoryContext caller;
	Statement *statement;
	ListCell *lc;

	serial |= forms->prepared != NIL && is_serial(usual_statement(forms));
	foreach(lc, forms->prepared)
	{
		statement = lfirst(lc);
		if (statement->pages_cached == pages_cached && is_serial(statement) == serial &&
			strcmp(statement->sql, sql) == 0)
			return statement;
	}
	caller = MemoryContextSwitchTo(forms->context);
	statement = prepare_statement(pstrdup(sql), checked->nparams, checked->param_types);

	/* The server would run a domain's constraints in parallel mode, whatever they call. */
	if (serial || (checked->reads->types != NIL &&
				   is_parallel_unsafe((Node *) statement->source->query_list)))
		forbid_parallel_plans(statement);
	statement->pages_cached = pages_cached;
	use_generic_plan(statement, false);
	forms->prepared = lappend(forms->prepared, statement);
	MemoryContextSwitchTo(caller);
	return statement;
}

Forms *
prepare_forms(const CompiledQuery *usual)
{
	Forms *forms = palloc0(sizeof(Forms));

	forms->context = CurrentMemoryContext;
	forms->usual = *usual;
	prepare_form(forms, usual->sql, false, false);
	return forms;
}

/* Until they are listed they are in the caller's memory, where an error disposes of them. */
Forms *
forms_for_demand(Forms *forms, const Demand *demand)
{
	CompiledQuery query = forms->usual;
	MemoryContext caller;
	Forms *narrowed;
	ListCell *lc;

	foreach(lc, forms->narrowed)
	{
		if (demands_are_equal(&((Forms *) lfirst(lc))->usual.demand, demand))
			return lfirst(lc);
	}
	caller = MemoryContextSwitchTo(
		AllocSetContextCreate(CurrentMemoryContext, "Rabbit demand", ALLOCSET_START_SMALL_SIZES));
	query.demand = copy_demand(demand);
	query = compile_form(&query, NIL);
	narrowed = prepare_forms(&query);

	MemoryContextSwitchTo(forms->context);
	if (list_length(forms->narrowed) == REMEMBERED_DEMANDS)
	{
		MemoryContextDelete(((Forms *) linitial(forms->narrowed))->context);
		forms->narrowed = list_delete_first(forms->narrowed);
	}
	forms->narrowed = lappend(forms->narrowed, narrowed);
	MemoryContextSetParent(narrowed->context, forms->context);
	MemoryContextSwitchTo(caller);
	return narrowed;
}

Statement *
usual_statement(const Forms *forms)
{
	return linitial(forms->prepared);
}

/*
 * Whether to run the plan that was priced, and not the one that the settings give. The costs would
 * favour an index for reading all of a table, so a plan that reads much must gain more: as much as
 * only one with a probe for each row does.
 */
static bool
counts_on_cached_pages(const PricedForm *best, ParamListInfo params, double pages)
{
	bool reads_little = best->price.running < CACHED_PLAN_SCANS * pages * seq_page_cost;

	return price_form(&best->form, params, false).running >
		   (reads_little ? SMALL_PLAN_HANDICAP : LARGE_PLAN_HANDICAP) *
			   Max(best->price.running, best->price.planning);
}

/*
 * The server prices an arm as if it found something. One that does not ends at once, and starting
 * workers then takes many times as long as all the arms.
 */
static bool
is_small_search(const PricedForm *best)
{
	ListCell *lc;

	foreach(lc, best->form.choices)
	{
		const Choice *choice = lfirst(lc);

		if (choice->pass == PASS_UNIONS_FOR_ORS && choice->taken)
			return best->price.running < SERIAL_SEARCH_SETUPS * parallel_setup_cost;
	}
	return false;
}

static Statement *
choose_form(Forms *forms, ParamListInfo params)
{
	Statement probe = *usual_statement(forms);
	double pages = recorded_size(statement_tables(&probe)).pages;
	PricedForm best = {forms->usual};
	int class;

	probe.pages_cached = expect_cached_pages(&forms->usual, pages);
	best.price = price_plan(make_custom_plan(&probe, params));
	class = (int) Min(log2(Max(best.price.running, 1)), PRICE_CLASSES - 1);
	if (forms->by_price[class] == NULL)
	{
		best = search_forms(best, params, probe.pages_cached);
		forms->by_price[class] =
			prepare_form(forms, best.form.sql,
						 probe.pages_cached && counts_on_cached_pages(&best, params, pages),
						 is_small_search(&best));
	}
	return forms->by_price[class];
}

static uint32
hash_values(ParamListInfo params)
{
	uint32 hash = 0;

	for (int i = 0; i < params->numParams; i++)
	{
		const ParamExternData *param = &params->params[i];
		int16 length;
		bool by_value;

		get_typlenbyval(param->ptype, &length, &by_value);
		hash = hash_combine(hash,
							param->isnull ? 0 : datum_image_hash(param->value, by_value, length));
	}
	return hash;
}

static Statement *
form_for_values(Forms *forms, ParamListInfo params)
{
	uint32 hash = hash_values(params);
	int slot = (int) (hash % REMEMBERED_VALUES);

	if (forms->by_values[slot].form == NULL || forms->by_values[slot].hash != hash)
	{
		forms->by_values[slot].form = choose_form(forms, params);
		forms->by_values[slot].hash = hash;
	}
	return forms->by_values[slot].form;
}

bool
runs_without_planning(const Forms *forms)
{
	return forms->cheap && !forms->heavy;
}

/* A plan for any values would lock all partitions, and take long to make. */
static bool
has_plan_for_any_values(const Statement *statement)
{
	ListCell *lc;

	foreach(lc, statement->source->num_params > 0 ? statement_tables(statement) : NIL)
	{
		if (has_subclass(lfirst_oid(lc)))
			return false;
	}
	return true;
}

static void
assess(Forms *forms)
{
	if (!forms->assessed && has_plan_for_any_values(usual_statement(forms)))
	{
		CachedPlan *cached = get_generic_plan(usual_statement(forms));
		const PlannedStmt *plan = linitial(cached->stmt_list);
		Price price = price_plan(plan);

		forms->cheap = is_cheap(price);
		forms->heavy |= joins_page_in_bulk(plan->planTree) &&
						price.running > SMALL_PLAN_HANDICAP * price.planning;
		ReleaseCachedPlan(cached, CurrentResourceOwner);
	}
	forms->assessed = true;
}

Statement *
pick_statement(Forms *forms, ParamListInfo params, bool serial)
{
	Statement *form = usual_statement(forms);

	assess(forms);

	/* With one form, a second planning can pay only by finding a plan for cached pages. */
	if (forms->heavy || (!forms->cheap && forms->usual.choices != NIL))
		form = form_for_values(forms, params);
	if (serial && !is_serial(form))
		form = prepare_form(forms, form->sql, form->pages_cached, true);
	use_generic_plan(form, runs_without_planning(forms));
	return form;
}

void
note_work(Forms *forms, int64 pages)
{
	forms->heavy |= pages > HEAVY_RUN_PAGES;
}

void
note_price(Forms *forms, Price price)
{
	assess(forms);
	if (!is_cheap(price))
		forms->heavy |= forms->cheap || price.running > HEAVY_RUN_PAGES * seq_page_cost;
}

int
forms_generation(const Forms *forms)
{
	int generation = 0;
	ListCell *lc;

	foreach(lc, forms->prepared)
		generation += ((Statement *) lfirst(lc))->source->generation;
	foreach(lc, forms->narrowed)
		generation += 1 + forms_generation(lfirst(lc));
	return generation;
}

Size
forms_bytes(const Forms *forms)
{
	Size bytes = 0;
	ListCell *lc;

	foreach(lc, forms->prepared)
		bytes += statement_bytes(lfirst(lc));
	foreach(lc, forms->narrowed)
		bytes += forms_bytes(lfirst(lc));
	return bytes;
}
