/*
 * verify.c
 *	  Checking that a plan obeys the invariants of README.md.
 *
 * A broken plan can still print as valid SQL that answers another question, and
 * by then it is hard to tell which pass broke it.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/typcache.h"

#include "plan/verify.h"

typedef struct Verifier
{
	RelPlan *plan;
	const char *pass;
	Bitmapset *operators; /* ids of those met so far */
	Bitmapset *defined;	  /* likewise, columns */
	Bitmapset **shared;	  /* by the id of a SHARE that has been met: the columns of its rows */
	RelOp *closure;		  /* the one whose step is being checked */

	/* For the expression in hand. */
	const char *reader;
	const Bitmapset *outer;
	const Bitmapset *own;
} Verifier;

static Bitmapset *verify_rel(Verifier *verifier, RelOp *rel, const Bitmapset *outer);

static void
require(const Verifier *verifier, bool holds, const char *problem, const char *subject)
{
	if (!holds)
		ereport(ERROR, errcode(ERRCODE_INTERNAL_ERROR),
				errmsg_internal("pass \"%s\" left an invalid plan", verifier->pass),
				errdetail_internal("%s: %s: %s.", verifier->reader, problem, subject));
}

static void
begin_reading(Verifier *verifier, const char *reader, const Bitmapset *outer, const Bitmapset *own)
{
	verifier->reader = reader;
	verifier->outer = outer;
	verifier->own = own;
}

static bool
verify_reads(Node *node, Verifier *verifier)
{
	PlanColumn *column;

	if (node == NULL)
		return false;
	if (!IsA(node, Var))
	{
		require(verifier, !IsA(node, Param) || ((Param *) node)->paramkind == PARAM_EXTERN,
				"an operand was never filled in", "a template");
		return expression_tree_walker(node, verify_reads, verifier);
	}

	column = column_of(verifier->plan, (Expr *) node);
	require(verifier,
			bms_is_member(column->id, verifier->own) || bms_is_member(column->id, verifier->outer),
			"a column is read where it is not defined", column->name);
	require(verifier, exprType(node) == exprType((Node *) column->var),
			"a column is read as another type", column->name);
	return false;
}

static void
verify_expr(Verifier *verifier, void *expr)
{
	verify_reads(expr, verifier);
}

static void
verify_typed(Verifier *verifier, Expr *expr, Oid typid, const char *subject)
{
	verify_expr(verifier, expr);
	require(verifier, expr == NULL || getBaseType(exprType((Node *) expr)) == getBaseType(typid),
			"an expression has the wrong type", subject);
}

static void
verify_conditions(Verifier *verifier, List *conditions)
{
	ListCell *lc;

	foreach(lc, conditions)
		verify_typed(verifier, lfirst(lc), BOOLOID, "a condition");
}

static void
verify_order(Verifier *verifier, List *order)
{
	ListCell *lc;

	foreach(lc, order)
	{
		Expr *key = ((SortKey *) lfirst(lc))->expr;

		verify_expr(verifier, key);
		require(verifier,
				OidIsValid(lookup_type_cache(exprType((Node *) key), TYPECACHE_LT_OPR)->lt_opr),
				"an order key has a type with no order",
				suggest_name(verifier->plan, key, "an expression"));
	}
}

static void
verify_definition(Verifier *verifier, PlanColumn *column, Expr *expr)
{
	require(verifier, expr != NULL, "a column has no definition", column->name);
	verify_typed(verifier, expr, exprType((Node *) column->var), column->name);
}

static void
verify_call(Verifier *verifier, PlanColumn *column)
{
	PlanCall *call = column->call;
	const Bitmapset *own = verifier->own;

	verify_expr(verifier, call->args);
	verify_expr(verifier, call->direct_args);
	verify_conditions(verifier, call->filter);
	verify_order(verifier, call->order);

	verifier->own = NULL;
	verify_expr(verifier, call->near);
	verify_expr(verifier, call->far);
	verifier->own = own;
}

static Bitmapset *
add_own_columns(Bitmapset *ids, RelOp *rel)
{
	ListCell *lc;

	foreach(lc, rel->columns)
		ids = bms_add_member(ids, ((PlanColumn *) lfirst(lc))->id);
	return ids;
}

static void
claim_operator(Verifier *verifier, RelOp *rel)
{
	ListCell *lc;

	begin_reading(verifier, operator_name(rel), NULL, NULL);
	require(verifier, !bms_is_member(rel->id, verifier->operators), "an operator has two parents",
			operator_name(rel));
	verifier->operators = bms_add_member(verifier->operators, rel->id);
	foreach(lc, rel->columns)
	{
		PlanColumn *column = lfirst(lc);

		require(verifier, column->source == rel && !bms_is_member(column->id, verifier->defined),
				"a column has two sources", column->name);
		verifier->defined = bms_add_member(verifier->defined, column->id);
	}
}

/* Input number "n" of a UNION or CLOSURE. */
static void
verify_branch(Verifier *verifier, RelOp *rel, RelOp *branch, int n, const Bitmapset *outer)
{
	Bitmapset *own = verify_rel(verifier, branch, outer);
	ListCell *lc;

	begin_reading(verifier, operator_name(rel), outer, own);
	foreach(lc, rel->columns)
	{
		PlanColumn *column = lfirst(lc);

		if (column != rel->position)
			verify_definition(verifier, column,
							  n < list_length(column->inputs) ? list_nth(column->inputs, n) : NULL);
	}
}

static void
verify_closure(Verifier *verifier, RelOp *closure, const Bitmapset *outer)
{
	RelOp *enclosing = verifier->closure;

	verify_branch(verifier, closure, closure->input, 0, outer);
	verifier->closure = closure;
	verify_branch(verifier, closure, closure->right, 1, outer);
	verifier->closure = enclosing;
}

static void
verify_origins(Verifier *verifier, RelOp *rel)
{
	ListCell *lc;

	require(verifier,
			rel->kind == REL_SHARED ? bms_is_member(rel->share->id, verifier->operators)
									: verifier->closure != NULL,
			"rows are read again before they are defined", operator_name(rel));
	foreach(lc, rel->columns)
	{
		PlanColumn *origin = ((PlanColumn *) lfirst(lc))->origin;

		require(verifier,
				rel->kind == REL_SHARED
					? bms_is_member(origin->id, verifier->shared[rel->share->id])
					: origin->source == verifier->closure,
				"a column is repeated from rows that lack it", origin->name);
	}
}

static Bitmapset *
verify_join(Verifier *verifier, RelOp *join, const Bitmapset *outer)
{
	Bitmapset *left = verify_rel(verifier, join->input, outer);
	Bitmapset *both =
		bms_add_members(verify_rel(verifier, join->right, bms_union(outer, left)), left);

	begin_reading(verifier, operator_name(join), outer, both);
	verify_conditions(verifier, join->conditions);
	verifier->own = left;
	if (join->over != NULL)
	{
		verify_expr(verifier, join->over->partition);
		verify_order(verifier, join->over->order);
	}
	return join->join == REL_JOIN_MARK ? left : both;
}

static void
verify_group(Verifier *verifier, RelOp *group, const Bitmapset *input)
{
	Bitmapset *keys = add_own_columns(NULL, group);
	ListCell *lc;

	foreach(lc, group->columns)
	{
		PlanColumn *column = lfirst(lc);

		verifier->own = column->call != NULL && column->call->kind == CALL_GROUPING ? keys : input;
		if (column->call != NULL)
			verify_call(verifier, column);
		else
			verify_definition(verifier, column, column->expr);
	}
}

/* Returns the ids of the columns that are visible above it. "outer" are of enclosing joins. */
static Bitmapset *
verify_rel(Verifier *verifier, RelOp *rel, const Bitmapset *outer)
{
	Bitmapset *visible = NULL;
	ListCell *lc;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	claim_operator(verifier, rel);
	if (rel->kind != REL_JOIN && rel->kind != REL_CLOSURE && rel->input != NULL)
		visible = verify_rel(verifier, rel->input, outer);
	begin_reading(verifier, operator_name(rel), outer, visible);

	switch (rel->kind)
	{
		case REL_UNIT:
		case REL_SCAN:
			break;
		case REL_FUNCTION:
		case REL_UNPACK:
			verify_expr(verifier, rel->expr);
			break;
		case REL_SHARED:
		case REL_FRONTIER:
			verify_origins(verifier, rel);
			break;
		case REL_UNION:
			foreach(lc, rel->branches)
				verify_branch(verifier, rel, lfirst(lc), foreach_current_index(lc), outer);
			break;
		case REL_FILTER:
			verify_conditions(verifier, rel->conditions);
			break;
		case REL_PROJECT:
			foreach(lc, rel->columns)
			{
				verify_definition(verifier, lfirst(lc), ((PlanColumn *) lfirst(lc))->expr);
				verifier->own = visible = bms_add_member(visible, ((PlanColumn *) lfirst(lc))->id);
			}
			break;
		case REL_JOIN:
			visible = verify_join(verifier, rel, outer);
			break;
		case REL_GROUP:
			verify_group(verifier, rel, visible);
			visible = NULL;
			break;
		case REL_WINDOW:
			verify_expr(verifier, rel->over->partition);
			verify_order(verifier, rel->over->order);
			foreach(lc, rel->columns)
				verify_call(verifier, lfirst(lc));
			break;
		case REL_LIMIT:
			verify_order(verifier, rel->order);
			verifier->own = NULL;
			verify_typed(verifier, rel->offset, INT8OID, "the offset");
			verify_typed(verifier, rel->count, INT8OID, "the count");
			break;
		case REL_SHARE:
			verifier->shared[rel->id] = bms_copy(visible);
			break;
		case REL_CLOSURE:
			verify_closure(verifier, rel, outer);
			break;
	}
	return add_own_columns(visible, rel);
}

void
verify_plan(RelPlan *plan, const char *pass)
{
	MemoryContext scratch =
		AllocSetContextCreate(CurrentMemoryContext, "Rabbit verifier", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(scratch);
	Verifier verifier = {plan, pass,
						 .shared = palloc0((plan->noperators + 1) * sizeof(Bitmapset *))};
	Bitmapset *constants = NULL;
	Bitmapset *visible;
	ListCell *lc;

	foreach(lc, plan->constants)
	{
		verify_rel(&verifier, lfirst(lc), constants);
		constants = add_own_columns(constants, lfirst(lc));
	}
	visible = verify_rel(&verifier, plan->root, constants);

	begin_reading(&verifier, "Result", constants, visible);
	foreach(lc, plan->outputs)
		verify_expr(&verifier, ((PlanOutput *) lfirst(lc))->expr);
	verify_order(&verifier, plan->order);

	MemoryContextSwitchTo(caller);
	MemoryContextDelete(scratch);
}
