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
	bool untyped; /* a text literal or null that no context gave a type; typid is text */

	EntityClass *class; /* VALUE_ENTITY */
	List *fields;		/* VALUE_RECORD: RecordFields; a composite type's omit dropped ones */
} ValueType;

typedef struct RecordField
{
	char *name; /* of any length */
	ValueType *type;
	QueryCardinality cardinality;
	bool descending; /* it was marked by desc, which reverses its part in the order of records */
} RecordField;

/*
 * Below, p is args[0]. "Per value" marks a query whose input is each output of
 * p; any other has the node's own input. Wherever a plural query is accepted, so
 * is a singular or optional one.
 *
 * A template is an expression of the server's in which args[i] appears as
 * Param {PARAM_EXEC, paramid = i}, and a bound value as a PARAM_EXTERN Param.
 * An entity or a stored record is passed as its row type, any other record as
 * "record". Templates are made of Const, Param, OpExpr, FuncExpr (with the arguments as written,
 * and no defaults), NamedArgExpr, ScalarArrayOpExpr, BoolExpr, NullTest, BooleanTest, CaseExpr
 * (without "arg"), CoalesceExpr, MinMaxExpr, ArrayExpr, FieldSelect, SQLValueFunction, CollateExpr,
 * RelabelType, CoerceViaIO, ArrayCoerceExpr, ConvertRowtypeExpr, CoerceToDomain and RowExpr (of a
 * named type, with no args for dropped columns). A template whose type is a table's row type or a
 * composite gives an entity or a stored record.
 */
typedef enum QueryKind
{
	QUERY_HERE,
	QUERY_HOME,
	QUERY_NULL,		 /* missing, of any type */
	QUERY_CLASS,	 /* type->class */
	QUERY_COLUMN,	 /* column "index" of the input entity */
	QUERY_FIELD,	 /* field "index" of the input record */
	QUERY_LINK,		 /* link */
	QUERY_PARAMETER, /* argument "index" of the enclosing QUERY_GIVEN "binder" */
	QUERY_COMPOSE,	 /* p, then args[1] per value */

	/* The next four are scalar: at most one of args is plural (for QUERY_IN, only p counts). */
	QUERY_SCALAR,		/* template; with no args, a constant or a bound value */
	QUERY_SET_FUNCTION, /* template, a FuncExpr that returns a set or has OUT parameters */
	QUERY_SAME,			/* two entities of one class, or two records of one type, are equal */

	/*
	 * p is among args[1]. For scalars both have been coerced to suit "opno"; for entities and
	 * records it is InvalidOid. An array is searched as QUERY_SET_FUNCTION of unnest(anyarray).
	 */
	QUERY_IN,

	QUERY_AGGREGATE, /* aggregate, over the outputs of p; other args are not plural */
	QUERY_FILTER,	 /* p, and a boolean args[1] per value */
	QUERY_SORT,		 /* p, by keys per value; there is at least one, perhaps QUERY_HERE */
	QUERY_REVERSE,
	QUERY_TAKE, /* p, and a bigint args[1] that is not plural */
	QUERY_SKIP, /* likewise */
	QUERY_FIRST,
	QUERY_SELECT, /* p, then one query per value for each of type->fields */
	QUERY_UNIQUE,
	QUERY_GROUP,	 /* p, by keys per value; the fields are the keys, then the members */
	QUERY_CONNECT,	 /* p, framed, from the input's type to itself */
	QUERY_GIVEN,	 /* p, where args[1], ... are parameters; each may read those before it */
	QUERY_FLOW,		 /* the "span" of the input flow whose keys equal the current ones */
	QUERY_NEIGHBOUR, /* likewise, the nearest one in SPAN_BEFORE or SPAN_AFTER but the current */
	QUERY_RANK,		 /* by keys; "dense" or not */
	QUERY_FRAME,
	QUERY_IF,	 /* a boolean p that is not plural, and two branches; either may be QUERY_NULL */
	QUERY_APPEND /* any number of args */

	/*
	 * The branches of QUERY_IF and QUERY_APPEND have the node's type, except that a record's
	 * fields may have a lower cardinality, and a stored record may stand for a built one.
	 */
} QueryKind;

typedef enum FlowSpan
{
	SPAN_AROUND,
	SPAN_BEFORE,
	SPAN_AFTER
} FlowSpan;

typedef enum GroupTotals
{
	TOTALS_NONE,
	TOTALS_ROLLUP,
	TOTALS_CUBE
} GroupTotals;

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
	Link *link;
	struct TypedQuery *binder;
	Expr *template;
	bool total; /* the template is never NULL when all of args are present */
	Oid opno;
	TypedAggregate *aggregate;
	FlowSpan span;
	GroupTotals totals;
	bool dense;

	struct QueryFacts *facts; /* the planner's notes; the checker leaves it NULL */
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

#endif /* RABBIT_TYPED_H */
