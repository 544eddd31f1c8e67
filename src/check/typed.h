/*
 * typed.h
 *	  The typed query: what the checker hands to the planner.
 *
 * Names are resolved, aliases and Rabbit functions are expanded, and every
 * coercion is explicit. A node may be shared by several parents. Any tree that
 * the checker returns can be planned.
 */
#ifndef RABBIT_TYPED_H
#define RABBIT_TYPED_H

#include "nodes/primnodes.h"

#include "catalog/class.h"

typedef enum ValueKind
{
	VALUE_VOID,
	VALUE_SCALAR,
	VALUE_ENTITY,
	VALUE_RECORD
} ValueKind;

typedef struct ValueType
{
	ValueKind kind;

	/*
	 * The SQL type of a scalar, the row type of an entity, or the composite type (or domain over
	 * one) of a record that is stored as one value. InvalidOid for a record that a query builds.
	 */
	Oid typid;
	int32 typmod;
	Oid collation;
	bool untyped;	 /* a text literal or null that no context gave a type; typid is text */
	bool unhashable; /* an array of built records, a field of which cannot be hashed */

	EntityClass *class; /* VALUE_ENTITY */
	List *fields;		/* VALUE_RECORD: RecordFields; a composite type's omit dropped ones */

	/*
	 * RecordFields that travel with each value, and are no part of it: what "let" has computed, and
	 * for a record of rollup or cube, whether it is a total over each key.
	 */
	List *kept;
} ValueType;

typedef struct RecordField
{
	char *name; /* of any length */
	ValueType *type;
	QueryCardinality cardinality;
	bool descending; /* it was marked by desc, which reverses its part in the order of records */
} RecordField;

/* Whether "kept" has anything, in the type or in that of a field. */
extern bool keeps_anything(const ValueType *type);

/*
 * In kindlist.h, p is args[0]. "Per value" marks a query whose input is each output of
 * p; any other has the node's own input. Wherever a plural query is accepted, so
 * is a singular or optional one.
 *
 * A template is an expression of the server's in which args[i] appears as
 * Param {PARAM_EXEC, paramid = i}, and a bound value as a PARAM_EXTERN Param.
 * An entity or a stored record is passed as its row type, any other record as
 * "record". Templates are made of Const, Param, OpExpr, FuncExpr (with the arguments as written,
 * and no defaults), NamedArgExpr, ScalarArrayOpExpr, RowCompareExpr, BoolExpr, NullTest,
 * BooleanTest, CaseExpr (without "arg"), CoalesceExpr, MinMaxExpr, ArrayExpr, FieldSelect,
 * SQLValueFunction, CollateExpr, RelabelType, CoerceViaIO, ArrayCoerceExpr, ConvertRowtypeExpr,
 * CoerceToDomain and RowExpr (of a named type, with no args for dropped columns). A template whose
 * type is a table's row type or a composite gives an entity or a stored record.
 */
typedef enum QueryKind
{
#define QUERY_KIND(kind, name, flow) kind,
#include "check/kindlist.h"
#undef QUERY_KIND
} QueryKind;

/* Whether a node reads the input flow itself, only as its arguments do, or keeps them from it. */
typedef enum FlowUse
{
	READS_FLOW,
	PASSES_FLOW,
	HIDES_FLOW
} FlowUse;

typedef enum FlowSpan
{
	SPAN_AROUND,
	SPAN_BEFORE,
	SPAN_AFTER
} FlowSpan;

#define NUM_FLOW_SPANS (SPAN_AFTER + 1)

typedef enum GroupTotals
{
	TOTALS_NONE,
	TOTALS_ROLLUP,
	TOTALS_CUBE
} GroupTotals;

#define NUM_GROUP_TOTALS (TOTALS_CUBE + 1)

typedef enum RankKind
{
	RANK_PLAIN,
	RANK_DENSE,
	RANK_ROW_NUMBER,
	RANK_PERCENT,
	RANK_CUMULATIVE,
	RANK_TILE
} RankKind;

#define NUM_RANK_KINDS (RANK_TILE + 1)

typedef enum AggregateKind
{
	AGGREGATE_COUNT,
	AGGREGATE_EXISTS,
	AGGREGATE_ANY,
	AGGREGATE_ALL,
	AGGREGATE_FUNCTION /* any of the server's, which includes sum, max, min and mean */
} AggregateKind;

typedef struct TypedAggregate
{
	AggregateKind kind;

	/*
	 * The rest is for AGGREGATE_FUNCTION. If p gives records that the query builds, a FieldSelect
	 * of args[0] reads one of their fields, which is not plural.
	 */
	Oid function;
	List *arguments;		/* templates, where args[0] is each output of p in turn */
	bool within_group;		/* an ordered-set aggregate, with "arguments" in its ORDER BY */
	List *direct_arguments; /* its other arguments: templates that do not read args[0] */
	bool variadic;			/* the last argument is passed as VARIADIC */
	bool order_matters;		/* false only if it is known not to */
	Const *zero;			/* sum's result for nothing, else NULL */
} TypedAggregate;

/* A key is never plural, and has a type whose values can be ordered. */
typedef struct TypedKey
{
	struct TypedQuery *query;
	bool descending;
} TypedKey;

typedef struct TypedQuery
{
	QueryKind kind;
	int location;
	ValueType *type;
	QueryCardinality cardinality;

	List *args; /* TypedQuerys */
	List *keys; /* TypedKeys */

	int index;

	/* Also a proven one that unique's values or a lone key stand for, if they are a column. */
	Link *link;

	struct TypedQuery *binder;
	Expr *template;
	bool never_null; /* the template is never NULL when all of args are present */
	Oid opno;
	TypedAggregate *aggregate;
	FlowSpan span;
	GroupTotals totals;
	RankKind rank;

	bits8 facts; /* the planner's notes; the checker leaves it 0 */
} TypedQuery;

static inline TypedQuery *
query_arg(const TypedQuery *query, int n)
{
	return (TypedQuery *) list_nth(query->args, n);
}

static inline bool
query_is_plural(const TypedQuery *query)
{
	return query->cardinality == CARDINALITY_PLURAL;
}

/* The "index" of a QUERY_FIELD that reads what is kept in this place, and the other way round. */
static inline int
kept_index(int place)
{
	return -1 - place;
}

#endif /* RABBIT_TYPED_H */
