/*
 * connect.c
 *	  Lowering of connect to a recursive query over the identities of values.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"

#include "plan/lower/connect.h"
#include "plan/lower/entity.h"
#include "plan/lower/pieces.h"
#include "plan/lower/plural.h"
#include "plan/lower/stream.h"
#include "plan/lower/value.h"

/* The pieces of a stream's values. */
List *
stream_pieces(const Site *site, Stream *rows, ValueType *type, PieceMode mode)
{
	Site inside = rows_site(site, rows);

	return value_pieces(&inside, rows->value, type, mode);
}

/* Rows that a function has made cannot be fetched again by their keys. */
static PieceMode
walking_mode(const Site *site, Stream *seed, ValueType *type)
{
	List *pieces = stream_pieces(site, seed, type, PIECES_IDENTITY);
	ListCell *lc;

	foreach(lc, pieces)
	{
		if (((Piece *) lfirst(lc))->unstored)
			return PIECES_WHOLE;
	}
	return PIECES_IDENTITY;
}

/* The two halves of a recursive query must agree exactly in type, modifier and collation. */
static Expr *
conform(Expr *expr, PlanColumn *column)
{
	Var *var = castNode(Var, column->var);
	CollateExpr *collate;

	expr = make_cast(expr, var->vartype);
	if (exprCollation((Node *) expr) == var->varcollid || !OidIsValid(var->varcollid))
		return expr;
	collate = makeNode(CollateExpr);
	collate->arg = expr;
	collate->collOid = var->varcollid;
	return (Expr *) collate;
}

/* Starts a CLOSURE with the values of "seed". Returns its pieces, and in *last its frontier's. */
List *
start_closure(const Site *site, RelOp *closure, Stream *seed, ValueType *type, PieceMode mode,
			  List **last)
{
	RelPlan *plan = site->plan;
	List *pieces = stream_pieces(site, seed, type, mode);
	bool by_key =
		mode == PIECES_IDENTITY && type->kind == VALUE_ENTITY && type->class->identity != NIL;
	ListCell *lc;

	closure->input = seed->rel;
	closure->right = make_rel(plan, REL_FRONTIER, NULL);
	closure->distinct = true;
	*last = NIL;
	foreach(lc, pieces)
	{
		Piece *piece = lfirst(lc);
		Oid typid = getBaseType(exprType((Node *) piece->expr));
		PlanColumn *column = add_column(closure, make_column(plan, piece->name, typid, -1,
															 exprCollation((Node *) piece->expr)));

		/* Later steps may have missing parts where the first has none. */
		bool nullable = !by_key && foreach_current_index(lc) > 0;

		column->nullable = !by_key;
		column->inputs = list_make1(conform(piece->expr, column));
		lfirst(lc) = move_piece(piece, column->var, nullable);
		*last =
			lappend(*last, move_piece(piece, add_repeated_column(plan, closure->right, column)->var,
									  nullable));
	}
	return pieces;
}

/* Completes it with the values that "step" finds from the frontier. */
void
finish_closure(const Site *site, RelOp *closure, Stream *step, ValueType *type, PieceMode mode)
{
	List *pieces = stream_pieces(site, step, type, mode);
	ListCell *lc;
	ListCell *lc2;

	Assert(list_length(closure->columns) == list_length(pieces));
	forboth(lc, closure->columns, lc2, pieces)
	{
		PlanColumn *column = lfirst(lc);

		column->inputs = lappend(column->inputs, conform(((Piece *) lfirst(lc2))->expr, column));
	}
	closure->right = join_rels(site->plan, closure->right, step->rel);
}

/* A site with rows of its own, that nothing is moved out of. */
Site
detached_site(const Site *site, Value *input)
{
	Site inside = *site;

	inside.stream = unit_stream(site, input);
	inside.input = input;
	inside.present = NIL;
	inside.guard = NIL;
	inside.alone = true;
	inside.outer = NULL;
	return inside;
}

/* The outputs of a query at a detached site, as that site's own rows. */
static Stream *
lower_detached(const Site *detached, TypedQuery *query)
{
	join_stream(detached, lower_sequence(detached, query));
	return detached->stream;
}

/*
 * Where each entity has one parent, a walk down can only come back to where it
 * began. If it stops there it needs no record of where it has been. This fails
 * where two entities can lead to the same one, and a view cannot count on that; and
 * for a walk that has its input as its first row.
 */
static void
stop_at_start(const Site *site, TypedQuery *step, RelOp *closure, List *last)
{
	ValueType *type = step->type;
	List *start;

	if (!pass_is_on(site->plan, PASS_STOP_WALKS_AT_START) || site->plan->target == SQL_TO_STORE ||
		!query_is_plural(step) || !query_follows_links(step, true) ||
		query_trusts_declared_keys(step) || type->class->identity == NIL ||
		!site->input->entity->stored)
		return;
	start = value_pieces(site, site->input, type, PIECES_IDENTITY);
	closure->right =
		make_filter(site->plan, closure->right,
					list_make1(make_notclause(make_ands_explicit(pieces_equal(last, start)))));
	closure->distinct = false;
}

/* Whether its outputs are scalars or rows of a table, given that its input is. */
static bool
keeps_to_stored_rows(TypedQuery *query)
{
	ListCell *lc;

	check_stack_depth();
	switch (query->kind)
	{
		case QUERY_HERE:
		case QUERY_LINK:
		case QUERY_CLASS:
			return true;
		case QUERY_FILTER:
		case QUERY_SORT:
		case QUERY_REVERSE:
		case QUERY_TAKE:
		case QUERY_SKIP:
		case QUERY_FIRST:
		case QUERY_UNIQUE:
		case QUERY_CONNECT:
		case QUERY_GIVEN:
		case QUERY_FRAME:
			return keeps_to_stored_rows(query_arg(query, 0));
		case QUERY_COMPOSE:
		case QUERY_APPEND:
		case QUERY_INTERSECT:
		case QUERY_EXCEPT:
			foreach(lc, query->args)
			{
				if (!keeps_to_stored_rows(lfirst(lc)))
					return false;
			}
			return true;
		default:
			return query->type->kind == VALUE_SCALAR || query->type->kind == VALUE_VOID;
	}
}

/*
 * A walk that starts with its first step has that step twice, so nested walks would double with
 * each level. Those start with the input instead, which must then be a value like the others.
 */
static bool
starts_at_input(const Site *site, TypedQuery *step)
{
	return pass_is_on(site->plan, PASS_START_WALKS_AT_INPUT) &&
		   find_query_node(step, QUERY_CONNECT) != NULL &&
		   site->input->type->typid == step->type->typid &&
		   (site->input->entity != NULL
				? site->input->entity->stored && keeps_to_stored_rows(step)
				: step->type->kind == VALUE_SCALAR && !OidIsValid(step->type->collation));
}

/* Leaves the input out of a walk that started with it, unless a step has led back to it. */
static RelOp *
drop_start(RelPlan *plan, RelOp *closure)
{
	PlanColumn *moved = add_column(closure, make_column(plan, "moved", BOOLOID, -1, InvalidOid));

	moved->inputs = list_make2(makeBoolConst(false, false), make_true());
	add_repeated_column(plan, spine_leaf(closure->right), moved);
	return make_filter(plan, closure, list_make1(moved->var));
}

Stream *
lower_connect(const Site *site, TypedQuery *query)
{
	TypedQuery *step = query_arg(query, 0);
	ValueType *type = query->type;
	RelOp *closure = make_rel(site->plan, REL_CLOSURE, NULL);
	bool from_input = starts_at_input(site, step);
	Site inside = *site;
	List *pieces;
	List *last;
	PieceMode mode;
	Stream *seed;
	Stream *rows;

	inside.alone = true;
	seed = from_input ? keep_present(&inside, unit_stream(site, site->input))
					  : lower_sequence(&inside, step);
	mode = walking_mode(&inside, seed, type);
	pieces = start_closure(&inside, closure, seed, type, mode, &last);
	if (!from_input)
		stop_at_start(site, step, closure, last);
	inside = detached_site(site, present_value(value_from_pieces(site, last, type, mode)));
	finish_closure(&inside, closure, lower_detached(&inside, step), type, mode);

	rows = make_stream(from_input ? drop_start(site->plan, closure) : closure,
					   present_value(value_from_pieces(site, pieces, type, mode)), NIL, true);
	if (query_is_plural(step))
	{
		Entity *first = seed->value->entity;
		Entity *later = inside.stream->value->entity;

		/* Where each step reads the rows that it finds. */
		if (!from_input && first != NULL && first->scan != NULL && later->scan != NULL &&
			pass_is_on(site->plan, PASS_CARRY_WALKED_COLUMNS))
			carry_columns(site->plan, closure, list_make2(first->scan, later->scan),
						  rows->value->entity);
		inside = rows_site(site, rows);
		rows->order = piece_order(value_pieces(&inside, rows->value, type, PIECES_KEY), false);
		return rows;
	}
	closure->position =
		add_column(closure, make_column(site->plan, "steps", INT8OID, -1, InvalidOid));
	closure->may_branch = query_trusts_declared_keys(step);
	rows->order = list_make1(make_sort_key(closure->position->var, false, false));
	return rows;
}
