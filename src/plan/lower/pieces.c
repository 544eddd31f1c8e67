/*
 * pieces.c
 *	  A value as a flat list of expressions, and back.
 *
 * This is how a value gets through an operator that has its own columns: a
 * group, a union, a recursion, an array or the outer side of a join. Every piece
 * of a missing value is NULL. Pieces that nothing reads are pruned later.
 *
 *	scalar, stored record	the expression
 *	Void					a flag, true if it is present
 *	built record			a flag, then each field; a plural one is an array
 *	entity					a flag, then each column; or only its key
 *
 * With PIECES_ALL, what the value keeps comes after those.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/typcache.h"

#include "plan/lower/binding.h"
#include "plan/lower/entity.h"
#include "plan/lower/fold.h"
#include "plan/lower/pieces.h"
#include "plan/lower/singular.h"
#include "plan/lower/stream.h"
#include "plan/lower/value.h"

typedef struct PieceReader
{
	const Site *site;
	PieceMode mode;
	List *pieces;
	int next;
} PieceReader;

static Piece *
make_piece(const char *name, List *when, Expr *expr, bool nullable)
{
	Piece *piece = palloc0(sizeof(Piece));

	piece->name = name;
	piece->expr = make_case(when, expr, NULL);
	piece->nullable = nullable || when != NIL;
	return piece;
}

/* The same part of a value, as it is after some operator, which may have made it nullable. */
Piece *
move_piece(const Piece *piece, Expr *expr, bool nullable)
{
	Piece *moved = palloc(sizeof(Piece));

	*moved = *piece;
	moved->expr = expr;
	moved->nullable |= nullable;
	return moved;
}

static bool
is_ordered(PieceMode mode)
{
	return mode == PIECES_KEY || mode == PIECES_GROUP;
}

/* The columns that stand for an entity; NIL if it takes all of them. */
static List *
identifying_columns(EntityClass *class, PieceMode mode, bool stored)
{
	if (mode == PIECES_GROUP && !stored)
		return NIL;
	if (mode == PIECES_IDENTITY || (is_ordered(mode) && equal(class->compared, class->identity)))
		return class->identity;
	return NIL;
}

/*
 * A type that lacks the equality that the mode needs travels as text. Anonymous records could not
 * be read back from that; see encode_scalar().
 */
static bool
needs_text(Oid typid, PieceMode mode)
{
	if (typid == RECORDARRAYOID)
		return false;
	if (is_ordered(mode))
		return !OidIsValid(lookup_type_cache(typid, TYPECACHE_LT_OPR)->lt_opr);
	if (mode == PIECES_IDENTITY || mode == PIECES_WHOLE)
		return !OidIsValid(lookup_type_cache(typid, TYPECACHE_HASH_PROC)->hash_proc);
	return false;
}

static Expr *
encode(Expr *expr, Oid typid, PieceMode mode)
{
	return needs_text(typid, mode) ? make_cast(expr, TEXTOID) : expr;
}

static Expr *
decode(Expr *expr, Oid typid, PieceMode mode)
{
	return needs_text(typid, mode) ? make_cast(expr, getBaseType(typid)) : expr;
}

/*
 * A recursive UNION hashes anonymous records whatever the type cache says. Where that would fail,
 * they travel as jsonb, which is how they would be output.
 */
static Expr *
encode_scalar(Expr *expr, const ValueType *type, PieceMode mode)
{
	if (type->unhashable && (mode == PIECES_IDENTITY || mode == PIECES_WHOLE))
		return make_function(F_TO_JSONB, JSONBOID, list_make1(expr));
	return encode(expr, type->typid, mode);
}

static Piece *
column_piece(const Site *site, Value *value, int index, PieceMode mode)
{
	ClassColumn *column = &value->type->class->columns[index];
	bool nullable;
	Expr *expr = entity_column(site, value, index, &nullable);
	Piece *piece = make_piece(suggest_name(site->plan, expr, column->name), value->when,
							  encode(expr, column->typid, mode), nullable);

	piece->unstored = !value->entity->stored;
	return piece;
}

static Piece *
flag_piece(Value *value)
{
	return make_piece("present", presence(value), make_true(), false);
}

static List *
entity_pieces(const Site *site, Value *value, PieceMode mode)
{
	EntityClass *class = value->type->class;
	List *identifying = identifying_columns(class, mode, value->entity->stored);
	List *pieces = NIL;
	ListCell *lc;

	if (identifying != NIL)
	{
		foreach(lc, identifying)
			pieces = lappend(pieces, column_piece(site, value, lfirst_int(lc), mode));
		return pieces;
	}
	pieces = list_make1(flag_piece(value));
	((Piece *) linitial(pieces))->unstored = !value->entity->stored;

	/* A key that rows may share still orders them. */
	if (is_ordered(mode))
	{
		foreach(lc, class->compared)
			pieces = lappend(pieces, column_piece(site, value, lfirst_int(lc), mode));
	}
	for (int i = 0; i < class->ncolumns; i++)
		pieces = lappend(pieces, column_piece(site, value, i, mode));
	return pieces;
}

/* "query" reads the field. */
static List *
field_pieces(const Site *site, Value *value, TypedQuery *query, const RecordField *field,
			 PieceMode mode)
{
	Site inside = value_site(site, value);
	Value *part;
	List *parts;
	ListCell *lc;

	if (field->cardinality == CARDINALITY_PLURAL)
	{
		Packed *packed = pack_query(&inside, query, field->type,
									mode == PIECES_ALL ? PIECES_ALL : PIECES_UNIFORM);
		Piece *piece = make_piece(field->name, value->when, packed->array, true);

		piece->packed = packed;
		return list_make1(piece);
	}
	part = restrict_value(lower_value(&inside, query), value->when);
	parts = value_pieces(site, part, field->type, mode);
	if (part->type->kind == VALUE_SCALAR)
		((Piece *) linitial(parts))->name = field->name != NULL ? field->name : "total";
	foreach(lc, parts)
		((Piece *) lfirst(lc))->reversed ^= field->descending;
	return parts;
}

static List *
record_pieces(const Site *site, Value *value, ValueType *type, PieceMode mode)
{
	List *pieces = list_make1(flag_piece(value));
	ListCell *lc;

	foreach(lc, type->fields)
		pieces = list_concat(
			pieces, field_pieces(site, value, field_query(value->type, foreach_current_index(lc)),
								 lfirst(lc), mode));
	return pieces;
}

static List *
own_pieces(const Site *site, Value *value, ValueType *type, PieceMode mode)
{
	if (type->kind == VALUE_ENTITY)
		return entity_pieces(site, value, mode);
	if (type->kind == VALUE_VOID || !OidIsValid(type->typid))
		return record_pieces(site, settle_value(site, value), type, mode);
	return list_make1(make_piece(suggest_name(site->plan, value->expr, "value"), value->when,
								 encode_scalar(value->expr, type, mode), value->witness != NULL));
}

/* "type" is the value's own, or the common type of the branches that it is one of. */
List *
value_pieces(const Site *site, Value *value, ValueType *type, PieceMode mode)
{
	List *kept = mode == PIECES_ALL ? type->kept : NIL;
	List *pieces;
	ListCell *lc;

	check_stack_depth();
	if (kept != NIL)
		value = settle_value(site, value);
	pieces = own_pieces(site, value, type, mode);
	foreach(lc, kept)
		pieces = list_concat(pieces,
							 field_pieces(site, value,
										  field_query(type, kept_index(foreach_current_index(lc))),
										  lfirst(lc), mode));
	return pieces;
}

static Piece *
next_piece(PieceReader *reader)
{
	return list_nth(reader->pieces, reader->next++);
}

static Expr *
piece_witness(Piece *piece)
{
	return piece->nullable ? piece->expr : NULL;
}

static Value *
read_entity(PieceReader *reader, ValueType *type)
{
	EntityClass *class = type->class;
	Piece *first = list_nth(reader->pieces, reader->next);
	List *identifying = identifying_columns(class, reader->mode, !first->unstored);
	Value *value = make_entity(type, !first->unstored);
	Expr **columns = value->entity->columns;
	ListCell *lc;

	value->witness = piece_witness(first);
	if (identifying != NIL)
	{
		value->entity->lookup = identifying;
		foreach(lc, identifying)
			columns[lfirst_int(lc)] = decode(next_piece(reader)->expr,
											 class->columns[lfirst_int(lc)].typid, reader->mode);
		return value;
	}
	reader->next += 1 + (is_ordered(reader->mode) ? list_length(class->compared) : 0);
	for (int i = 0; i < class->ncolumns; i++)
		columns[i] = decode(next_piece(reader)->expr, class->columns[i].typid, reader->mode);

	/* The key is likely to be read anyway, and then the flag can be pruned. */
	if (value->witness != NULL && value->entity->stored && class->key != NIL)
		value->witness = columns[linitial_int(class->key)];
	return value;
}

static Value *read_value(PieceReader *reader, ValueType *type);

static List *
read_bindings(PieceReader *reader, List *fields)
{
	List *bindings = NIL;
	ListCell *lc;

	foreach(lc, fields)
	{
		RecordField *field = lfirst(lc);
		Binding *binding = palloc0(sizeof(Binding));

		if (field->cardinality == CARDINALITY_PLURAL)
		{
			Piece *piece = next_piece(reader);

			binding->packed = palloc(sizeof(Packed));
			*binding->packed = *piece->packed;
			binding->packed->array = piece->expr;
		}
		else
			binding->value = read_value(reader, field->type);
		bindings = lappend(bindings, binding);
	}
	return bindings;
}

static Value *
read_value(PieceReader *reader, ValueType *type)
{
	Piece *piece = type->kind != VALUE_ENTITY ? next_piece(reader) : NULL;
	Value *value;

	check_stack_depth();
	if (piece == NULL)
		value = read_entity(reader, type);
	else if (type->kind != VALUE_VOID && OidIsValid(type->typid))
		value = value_from_expr(reader->site, type, decode(piece->expr, type->typid, reader->mode),
								piece->nullable);
	else
	{
		value = make_value(type);
		value->witness = piece_witness(piece);
		value->fields = read_bindings(reader, type->fields);
	}
	value->kept = reader->mode == PIECES_ALL ? read_bindings(reader, type->kept) : NIL;
	return value;
}

Value *
value_from_pieces(const Site *site, List *pieces, ValueType *type, PieceMode mode)
{
	PieceReader reader = {site, mode, pieces, 0};

	return read_value(&reader, type);
}

List *
piece_order(List *pieces, bool descending)
{
	List *order = NIL;
	ListCell *lc;

	foreach(lc, pieces)
	{
		Piece *piece = lfirst(lc);

		order = lappend(order,
						make_sort_key(piece->expr, descending != piece->reversed, piece->nullable));
	}
	return order;
}

/* The order that a list of TypedKeys puts the site's inputs in. */
List *
key_order(const Site *site, List *keys)
{
	List *order = NIL;
	ListCell *lc;

	foreach(lc, keys)
	{
		TypedKey *key = lfirst(lc);
		Value *value = settle_value(site, lower_value(site, key->query));

		order = list_concat(order, piece_order(value_pieces(site, value, value->type, PIECES_KEY),
											   key->descending));
	}
	return order;
}

/* The conditions under which two values that are present are equal. */
List *
pieces_equal(List *a, List *b)
{
	List *conditions = NIL;
	ListCell *la;
	ListCell *lb;

	Assert(list_length(a) == list_length(b));
	forboth(la, a, lb, b)
	{
		Piece *left = lfirst(la);
		Piece *right = lfirst(lb);

		if (left->nullable && right->nullable)
			conditions = lappend(conditions, make_not_distinct(left->expr, right->expr));
		else if (!equal(left->expr, make_true()) || !equal(right->expr, make_true()))
			conditions = lappend(conditions, make_equality(left->expr, right->expr));
	}
	return conditions;
}
