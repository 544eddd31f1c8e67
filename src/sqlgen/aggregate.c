/*
 * aggregate.c
 *	  Translating GROUP and WINDOW, and printing their calls.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "datatype/timestamp.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "plan/scalar.h"
#include "catalog/kernel.h"
#include "sqlgen/generator.h"

/* Prints the expressions that a call or a key takes from the input rows. */
typedef struct Reader
{
	Generator *gen;
	FromItem *source; /* if set, each becomes a column of this subquery */
	int flags;		  /* what they have contained */
	Bitmapset *items;
} Reader;

static Fragment
read_expr(Reader *reader, Expr *expr)
{
	Fragment value = print_expr(reader->gen, expr);

	reader->flags |= value.flags;
	reader->items = bms_add_members(reader->items, value.items);
	if (reader->source == NULL || fragment_is_constant(value))
		return value;
	return item_column(reader->source,
					   export_fragment(reader->source->subquery,
									   suggest_name(reader->gen->plan, expr, "value"), value));
}

static char *
join_texts(List *texts)
{
	StringInfoData out;
	ListCell *lc;

	initStringInfo(&out);
	foreach(lc, texts)
	{
		appendStringInfoString(&out, foreach_current_index(lc) > 0 ? ", " : "");
		append_indented(&out, lfirst(lc), 0);
	}
	return out.data;
}

static List *
read_exprs(Reader *reader, List *exprs)
{
	List *texts = NIL;
	ListCell *lc;

	foreach(lc, exprs)
	{
		if (lfirst(lc) != NULL)
			texts = lappend(texts, (void *) read_expr(reader, lfirst(lc)).text);
	}
	return texts;
}

static List *
read_order(Reader *reader, List *order)
{
	List *texts = NIL;
	ListCell *lc;

	foreach(lc, order)
	{
		SortKey *key = lfirst(lc);
		Fragment value = read_expr(reader, key->expr);

		if (!fragment_is_constant(value))
			texts = lappend(texts, (void *) print_sort_key(key, value));
	}
	return texts;
}

static List *
kept_slots(Generator *gen, PackLayout *layout)
{
	List *slots = NIL;
	ListCell *lc;

	foreach(lc, layout->slots)
	{
		if (slot_is_kept(gen->plan, layout, lfirst(lc)))
			slots = lappend(slots, lfirst(lc));
	}
	return slots;
}

/* The type of a packed array's elements if they are single values, or NULL if they are rows. */
const char *
packed_element_type(Generator *gen, PackLayout *layout)
{
	List *slots = kept_slots(gen, layout);
	Oid typid = BOOLOID;

	if (slots != NIL)
		typid = exprType((Node *) ((PackSlot *) linitial(slots))->column->var);
	if (layout->as_rows || list_length(slots) > 1 || !fits_in_array(typid) ||
		type_is_rowtype(typid))
		return NULL;
	return spell_type(typid, -1, gen->terse);
}

const char *
slot_type(Generator *gen, PackSlot *slot)
{
	const char *element = slot->nested != NULL ? packed_element_type(gen, slot->nested) : NULL;
	List *inner = element != NULL ? kept_slots(gen, slot->nested) : NIL;
	Var *var = castNode(Var, (inner != NIL ? (PackSlot *) linitial(inner) : slot)->column->var);
	const char *type =
		element != NULL ? psprintf("%s[]", element) : spell_type(var->vartype, -1, gen->terse);

	if (OidIsValid(var->varcollid) && var->varcollid != get_typcollation(var->vartype))
		return psprintf("%s COLLATE %s", type, spell_collation(var->varcollid));
	return type;
}

static const char *
print_kernel_arguments(Reader *reader, PlanCall *call)
{
	List *outputs = read_exprs(reader, call->args);
	List *texts = read_exprs(reader, call->direct_args);
	List *keys = NIL;
	StringInfoData directions;
	ListCell *lc;

	initStringInfo(&directions);
	foreach(lc, call->order)
	{
		SortKey *key = lfirst(lc);

		appendStringInfoChar(&directions, direction_letter(key));
		keys = lappend(keys, (void *) read_expr(reader, key->expr).text);
	}
	texts = lappend(texts, psprintf("'%s'", directions.data));
	texts = list_concat(texts, outputs != NIL ? outputs : list_make1("true"));
	return join_texts(list_concat(texts, keys));
}

static bool
counts_rows(Oid function)
{
	return function == F_COUNT_ || kernel_of_function(function) == KERNEL_COUNT;
}

static const char *
print_arguments(Reader *reader, PlanCall *call)
{
	List *args = read_exprs(reader, call->args);

	if (call->kind == CALL_PACK && packed_element_type(reader->gen, call->layout) == NULL)
		return psprintf("ROW(%s)", join_texts(args));
	if (args == NIL)
		return call->kind == CALL_PACK ? "true" : counts_rows(call->function) ? "*" : "";
	if (call->variadic)
		llast(args) = psprintf("VARIADIC %s", (char *) llast(args));
	return join_texts(args);
}

static const char *
print_result(Generator *gen, const PlanCall *call, const char *text)
{
	if (call->element > 0)
		return psprintf("(%s)[%d]%s", text, call->element,
						call->as_double ? "::double precision" : "");
	if (call->separator != NULL)
		return psprintf("%s(%s, %s)", spell_function(F_ARRAY_TO_STRING_ANYARRAY_TEXT, gen->terse),
						text, print_expr(gen, call->separator).text);
	if (OidIsValid(call->rounding))
		return psprintf("%s(%s)::bigint", spell_function(call->rounding, gen->terse), text);
	return text;
}

static Fragment
print_call(Reader *reader, PlanCall *call, int flag)
{
	Oid function = OidIsValid(call->function) ? call->function : F_ARRAY_AGG_ANYNONARRAY;
	const char *args =
		call->takes_keys ? print_kernel_arguments(reader, call) : print_arguments(reader, call);
	List *order = call->takes_keys ? NIL : read_order(reader, call->order);
	StringInfoData out;
	Fragment result;

	initStringInfo(&out);
	appendStringInfo(&out, "%s(", spell_function(function, reader->gen->terse));
	if (call->within_group)
	{
		Reader direct = {reader->gen, reader->source};
		List *texts = NIL;
		ListCell *lc;

		/* These are constant in the group, or read its keys. */
		foreach(lc, call->direct_args)
		{
			Fragment value = print_expr(reader->gen, lfirst(lc));

			if (direct.source != NULL && bms_overlap(value.items, direct.source->subquery->items))
				value = read_expr(&direct, lfirst(lc));
			texts = lappend(texts, (void *) value.text);
		}
		appendStringInfo(&out, "%s) WITHIN GROUP (ORDER BY %s", join_texts(texts), args);
	}
	else
		appendStringInfo(&out, "%s%s", call->distinct ? "DISTINCT " : "", args);
	if (order != NIL)
		appendStringInfo(&out, " ORDER BY %s", join_texts(order));
	appendStringInfoChar(&out, ')');
	if (call->filter != NIL)
		appendStringInfo(&out, " FILTER (WHERE %s)",
						 read_expr(reader, make_ands_explicit(call->filter)).text);
	result = make_fragment(print_result(reader->gen, call, out.data), PRECEDENCE_ATOM);
	result.flags = flag;
	return result;
}

/* The server merges equal aggregates, but not those with a subquery, which it would run twice. */
static bool
repeats_subquery(const PlanColumn *call, int flags)
{
	return call->uses > 1 && (flags & HAS_SUBQUERY) != 0;
}

/* The server refuses arguments with two explicit collations. A subquery's columns have none. */
static bool
may_mix_collations(const PlanCall *call)
{
	List *exprs = call->takes_keys ? list_copy(call->args) : NIL;
	List *collations = NIL;
	ListCell *lc;

	foreach(lc, call->takes_keys ? call->order : NIL)
		exprs = lappend(exprs, ((SortKey *) lfirst(lc))->expr);
	foreach(lc, exprs)
		collations = list_append_unique_oid(collations, exprCollation(lfirst(lc)));
	return list_length(list_delete_oid(collations, InvalidOid)) > 1;
}

/* Whether computed keys must come from a subquery that the server does not merge. */
static bool
needs_fence(const RelOp *group)
{
	return group->totals != TOTALS_NONE || group->hides_keys;
}

/*
 * Whether the group's keys and calls can be written directly over its input.
 * An aggregate of outer columns alone would belong to the outer query. A key
 * must be recognized wherever it is repeated, though the parser merges nested
 * ANDs and moves a cast inside COLLATE, and in grouping sets must not be confused with another key
 * or a constant, even one that a condition equates it with.
 */
static bool
reads_input_directly(Generator *gen, RelOp *group, Block *input)
{
	List *keys = NIL;
	ListCell *lc;

	if (group->totals != TOTALS_NONE && (input->where != NIL || list_length(input->from) > 1))
		return false;
	foreach(lc, group->columns)
	{
		PlanColumn *column = lfirst(lc);
		Reader reader = {gen};

		if (column->expr != NULL)
		{
			Fragment key = read_expr(&reader, column->expr);
			String *text = makeString((char *) key.text);

			if (key.flags != 0 || key.precedence <= PRECEDENCE_AND ||
				(key.precedence == PRECEDENCE_PREFIX &&
				 OidIsValid(exprCollation((Node *) column->expr))) ||
				!bms_overlap(key.items, input->items) ||
				(needs_fence(group) && (key.name == NULL || list_member(keys, text))))
				return false;
			keys = lappend(keys, text);
		}
		else if (column->call->kind != CALL_GROUPING)
		{
			print_call(&reader, column->call, 0);
			if (repeats_subquery(column, reader.flags) || may_mix_collations(column->call) ||
				(!bms_overlap(reader.items, input->items) &&
				 (reader.flags != 0 || !bms_is_empty(reader.items))))
				return false;
		}
	}
	return true;
}

static bool
is_dimension(RelOp *group, PlanColumn *key)
{
	ListCell *lc;

	foreach(lc, group->dimensions)
	{
		if (list_member_ptr(lfirst(lc), key))
			return true;
	}
	return false;
}

/* "keys" has the text of each column of the group that is a key. */
static char *
print_totals(RelOp *group, ColumnText *keys)
{
	List *dimensions = NIL;
	ListCell *lc;

	foreach(lc, group->dimensions)
	{
		List *texts = NIL;
		ListCell *key;

		foreach(key, (List *) lfirst(lc))
			texts = lappend(texts, (void *) keys[((PlanColumn *) lfirst(key))->id].value.text);
		dimensions =
			lappend(dimensions,
					list_length(texts) > 1 ? psprintf("(%s)", join_texts(texts)) : linitial(texts));
	}
	return psprintf("%s (%s)", group->totals == TOTALS_CUBE ? "CUBE" : "ROLLUP",
					join_texts(dimensions));
}

Block *
translate_group(Generator *gen, RelOp *group)
{
	Block *input = plain_block(gen, translate_rel(gen, group->input));
	Block *block = input;
	Reader reader = {gen};
	FromItem *source = NULL;
	ListCell *lc;

	if (!reads_input_directly(gen, group, input))
	{
		/* The input stays open until its expressions have been printed. */
		block = make_block();
		source = add_subquery(gen, block, input, "members");
		input->wrapped_as = NULL;
		reader.source = source;
		if (needs_fence(group))
			input->offset = "0";
	}
	block->grouped = true;
	foreach(lc, group->columns)
	{
		PlanColumn *column = lfirst(lc);
		Fragment key;

		if (column->expr == NULL)
			continue;
		key = print_expr(gen, column->expr);
		if (source != NULL)
			key = item_column(source, add_target(input, column->name, key));
		define_column(gen, column, block, key);
		if (!is_dimension(group, column))
			block->group_by = lappend(block->group_by, (void *) key.text);
	}
	foreach(lc, group->columns)
	{
		PlanColumn *column = lfirst(lc);
		Fragment value;

		if (column->call == NULL)
			continue;
		if (column->call->kind == CALL_GROUPING)
			value = make_fragment(
				psprintf("GROUPING(%s)", print_expr(gen, linitial(column->call->args)).text),
				PRECEDENCE_ATOM);
		else
			value = print_call(&reader, column->call, HAS_AGGREGATE);
		if (repeats_subquery(column, reader.flags) && source != NULL)
			input->offset = "0";
		value.flags = HAS_AGGREGATE;
		define_column(gen, column, block, value);
	}
	input->wrapped_as = source;
	if (group->totals == TOTALS_NONE)
		return block;
	block->group_by = lappend(block->group_by, print_totals(group, gen->columns));

	/* Before version 18 the planner takes what WHERE says of a key to hold in its totals too. */
	return wrap_block(gen, block);
}

/* A lone correlated list is ARRAY(SELECT ...), which can take its order from an index. */
bool
translate_array(Generator *gen, RelOp *group, Fragment *result)
{
	PlanCall *call = ((PlanColumn *) linitial(group->columns))->call;
	Block *block;

	if (!call->is_list)
		return false;
	block = apply_conditions(gen, translate_rel(gen, group->input), call->filter);
	block = apply_order(gen, ready_to_compute(gen, block, (Node *) call->args), call->order);
	add_target(block, NULL, print_expr(gen, linitial(call->args)));
	block->ctes = gen->local_ctes;
	*result = make_fragment(psprintf("ARRAY%s", parenthesize(print_block(block))), PRECEDENCE_ATOM);
	return true;
}

static const char *
print_frame_end(Generator *gen, Expr *distance, const char *side, const char *otherwise)
{
	int64 rows;

	if (distance == NULL)
		return otherwise;
	if (bigint_constant(distance, &rows))
		return psprintf(INT64_FORMAT " %s", rows, side);
	return psprintf("%s %s", bracket_below(print_expr(gen, distance), PRECEDENCE_ATOM), side);
}

static const char *
print_range_end(KeyUnit unit, int64 distance)
{
	const char *side = distance < 0 ? "PRECEDING" : "FOLLOWING";

	if (distance == 0)
		return "CURRENT ROW";
	if (distance == PG_INT64_MIN || distance == PG_INT64_MAX)
		return psprintf("UNBOUNDED %s", side);
	distance = distance < 0 ? -distance : distance;
	if (unit == UNIT_MILLIONTHS)
		return psprintf(INT64_FORMAT ".%06d %s", distance / MILLIONTHS,
						(int) (distance % MILLIONTHS), side);
	if (unit != UNIT_MICROSECONDS)
		return psprintf(INT64_FORMAT " %s", distance, side);
	return psprintf("INTERVAL '" INT64_FORMAT ":%02d:%02d.%06d' %s", distance / USECS_PER_HOUR,
					(int) (distance / USECS_PER_MINUTE % MINS_PER_HOUR),
					(int) (distance / USECS_PER_SEC % SECS_PER_MINUTE),
					(int) (distance % USECS_PER_SEC), side);
}

const char *
print_range(const KeyRange *range)
{
	return psprintf("%s BETWEEN %s AND %s", range->unit == UNIT_DISTINCT_KEYS ? "GROUPS" : "RANGE",
					print_range_end(range->unit, range->start),
					print_range_end(range->unit, range->end));
}

static const char *
print_frame(Generator *gen, PlanCall *call, bool ordered)
{
	const char *side = call->frame == FRAME_PRECEDING ? "PRECEDING" : "FOLLOWING";
	const char *near;
	const char *far;

	if (call->frame == FRAME_NONE || (call->frame == FRAME_WHOLE && !ordered))
		return NULL;
	if (call->frame == FRAME_BY_KEY)
		return print_range(&call->range);
	if (call->frame == FRAME_WHOLE)
		return "ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING";
	near = print_frame_end(gen, call->near, side, "CURRENT ROW");
	far = print_frame_end(gen, call->far, side, psprintf("UNBOUNDED %s", side));
	if (call->frame == FRAME_FOLLOWING)
		return psprintf("ROWS BETWEEN %s AND %s", near, far);
	return call->near == NULL ? psprintf("ROWS %s", far)
							  : psprintf("ROWS BETWEEN %s AND %s", far, near);
}

static Fragment
print_window_call(Reader *reader, WindowSpec *spec, PlanCall *call)
{
	Fragment result = print_call(reader, call, HAS_WINDOW);
	List *partition = NIL;
	List *order = read_order(reader, spec->order);
	const char *frame = print_frame(reader->gen, call, order != NIL);
	StringInfoData over;
	ListCell *lc;

	foreach(lc, spec->partition)
	{
		Fragment key = read_expr(reader, lfirst(lc));

		if (!fragment_is_constant(key))
			partition = lappend(partition, (void *) key.text);
	}
	if (call->kind == CALL_SEGMENT)
	{
		order = partition;
		partition = NIL;
	}
	initStringInfo(&over);
	if (partition != NIL)
		appendStringInfo(&over, " PARTITION BY %s", join_texts(partition));
	if (order != NIL)
		appendStringInfo(&over, " ORDER BY %s", join_texts(order));
	if (frame != NULL)
		appendStringInfo(&over, " %s", frame);
	result.text = psprintf("%s OVER (%s)", result.text, over.data + Min(over.len, 1));
	return result;
}

/* Returns false if a call reads another window of the block, or an aggregate in its FILTER. */
static bool
define_window_columns(Generator *gen, RelOp *window, Block *block)
{
	Reader reader = {gen};
	ListCell *lc;

	foreach(lc, window->columns)
	{
		PlanColumn *column = lfirst(lc);

		if (block->grouped && column->call->filter != NIL)
			return false;
		define_column(gen, column, block, print_window_call(&reader, window->over, column->call));
	}
	return (reader.flags & HAS_WINDOW) == 0;
}

Block *
translate_window(Generator *gen, RelOp *window)
{
	Block *block = translate_rel(gen, window->input);

	if (block_is_limited(block) || !define_window_columns(gen, window, block))
	{
		block = wrap_block(gen, block);
		define_window_columns(gen, window, block);
	}
	block->windowed = true;
	return block;
}
