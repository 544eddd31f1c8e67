/*
 * site.h
 *	  What lowering works with, as the typed query becomes relational algebra.
 *
 * A query is lowered at a Site: a relation of all its inputs (a Stream), and
 * the expressions that make up the input in each row (a Value).
 *
 * lower_value() takes a query that is not plural. It adds joins and windows to
 * the site's stream, never changing which rows it has, and returns a Value.
 *
 * lower_sequence() takes any query, and returns a new Stream that holds the
 * outputs for one input: it reads the site's columns as a correlated subquery
 * would. The caller joins or aggregates it, and the rewrites then choose
 * between running it for each input and running it once for all.
 */
#ifndef RABBIT_LOWER_SITE_H
#define RABBIT_LOWER_SITE_H

#include "plan/algebra.h"
#include "plan/lower/facts.h"
#include "plan/scalar.h"

typedef struct Site Site;
typedef struct Stream Stream;

/* Where an entity's columns come from: a scan, a composite value, or a list. */
typedef struct Entity
{
	RelOp *scan;
	Expr *row;
	Expr **columns; /* by index; those that are NULL are the scan's, or fetched by "lookup" */
	List *lookup;	/* the indexes of columns that are at hand and identify the row */
	bool stored;	/* it was read from its table, so it obeys the table's constraints */
	List *known;	/* what some steps from it give; see known_keys.c */
} Entity;

/*
 * A value is present where "when" holds and "witness" is not NULL. Where only
 * the witness fails, every expression in the value is NULL. Where "when" fails,
 * they are arbitrary, and may raise errors.
 */
typedef struct Value
{
	ValueType *type;
	List *when;
	Expr *witness; /* left out if it could not be NULL */
	Expr *expr;	   /* a scalar or a stored record */
	Entity *entity;
	List *fields; /* the Bindings of a built record */
	List *kept;	  /* Bindings, for type->kept */
} Value;

/* One of the expressions that a value is made of; see pieces.c. */
typedef struct Piece
{
	const char *name;
	Expr *expr;
	bool nullable;
	bool reversed;		   /* it is part of a field that sorts downward */
	bool unstored;		   /* it is part of an entity that a function made */
	struct Packed *packed; /* it is the array of this sequence */
} Piece;

typedef enum PieceMode
{
	PIECES_ALL,		 /* enough to rebuild the value */
	PIECES_UNIFORM,	 /* the same, laid out alike for all values of the type */
	PIECES_KEY,		 /* what it is compared by */
	PIECES_GROUP,	 /* the same, and all of an entity that its table could not supply again */
	PIECES_IDENTITY, /* hashable, and equal only for the same value; entities must be stored */
	PIECES_WHOLE	 /* the same for any entities, by all their columns */
} PieceMode;

/* A sequence in an array. */
typedef struct Packed
{
	Expr *array;
	PackLayout *layout;
	ValueType *type;
	PieceMode mode;
	List *pieces;	   /* of each value, in the first slots */
	bool ordered;	   /* the array is in order, or else ... */
	List *order;	   /* ... these SortKeys apply, ... */
	List *order_slots; /* ... to these slots */
	bool tie_free;
} Packed;

/* A GROUP that later aggregates over the same rows can be added to. */
typedef struct Pool
{
	RelOp *group;
	Stream *rows;
	struct Env *env; /* the parameters that those rows can read */
	Stream *owner;	 /* the stream that has the GROUP's columns; NULL for a constant */
	int narrowings;	 /* the owner's count at the time */
	Packed *packed;	 /* all the rows, once something needs them */
} Pool;

/* A field or a parameter: a value, a sequence, or a query that is lowered when it is read. */
typedef struct Binding
{
	Value *value;
	Packed *packed;
	Pool *members;
	TypedQuery *query;
	Value *input;
	struct Env *env;
} Binding;

/* The parameters in scope, innermost first. */
typedef struct Env
{
	TypedQuery *binder;
	int index;
	Binding *binding;
	struct Env *next;
} Env;

struct Stream
{
	RelOp *rel;
	Value *value;
	List *order;   /* SortKeys */
	bool tie_free; /* no two rows tie in that order */

	List *joins;   /* what has been fetched, computed and aggregated for its rows, */
	List *results; /* so that each is done once */
	List *pools;
	RelOp *last_filter;		/* what the last filter combinator added, if anything */
	int narrowings;			/* how often rows have been dropped */
	Stream *joined;			/* the last stream that was joined to it, */
	int narrowings_at_join; /* and that count just afterward */
};

typedef struct Lowering
{
	RelPlan *plan;
	List *constant_pools;
	Bitmapset *precomputable; /* ids of columns that guard.c has found the server able to compute as
								 it plans */
} Lowering;

struct Site
{
	Lowering *lowering;
	RelPlan *plan;
	Stream *stream;
	Value *input; /* its "when" has been moved to "present" */
	Env *env;

	List *present;	/* conditions: only these rows have an input, and are in the flow */
	List *guard;	/* conditions: only these rows want the result, because of an "if" */
	bool in_branch; /* this site or one outside it has a guard */

	bool alone;		   /* each input is a flow of its own */
	bool crosses;	   /* the flow continues across the rows of the site outside */
	const Site *outer; /* the site that this stream will be joined to, if that is still to come */
};

#endif /* RABBIT_LOWER_SITE_H */
