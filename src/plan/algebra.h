/*
 * algebra.h
 *	  The relational algebra: what lowering builds, rewrites change and sqlgen prints.
 *
 * Each column is defined once, by one operator, and is visible to everything
 * above that operator up to the next GROUP, UNION or CLOSURE. The right side of
 * a join may also read the columns of its left side; it is then "correlated".
 * Scalar expressions are the server's, with a Var's varno holding a column's id.
 * They are never changed in place, so they can be shared.
 *
 * An operator's "spine" is the chain of its inputs, down to a leaf.
 */
#ifndef RABBIT_ALGEBRA_H
#define RABBIT_ALGEBRA_H

#include "plan/plan.h"

typedef struct RelOp RelOp;

typedef struct SortKey
{
	Expr *expr;
	bool descending;
	bool nulls_first;
	bool nullable;
} SortKey;

/* The rows that a window sees: those with equal "partition", in "order". */
typedef struct WindowSpec
{
	List *partition;
	List *order; /* SortKeys */

	/*
	 * The flow continues across the rows of the join that this subtree is the right side of. SQL
	 * cannot say that, so such a join must be unnested.
	 */
	bool crosses;

	/* Whether those rows then lead the order: 1 forward, -1 backward, 0 not at all. */
	int direction;
} WindowSpec;

/* One column of the rows in a packed array. */
typedef struct PackSlot
{
	struct PlanColumn *column; /* gives the name and type */
	struct PackLayout
		*nested; /* if it holds another packed array, whose type depends on what is pruned */
	int pruning; /* the last pruning that found it read */
	int field;	 /* from 1, if the value travels as this field of a row */
} PackSlot;

/* The layout of an array that holds a whole sequence, as CALL_PACK builds it. */
typedef struct PackLayout
{
	List *slots;
	bool as_rows;  /* even with one slot */
	bool keep_all; /* another array has the same layout, so no slot may be pruned */

} PackLayout;

typedef enum CallKind
{
	CALL_FUNCTION, /* an aggregate or window function; count(*) has no args */
	CALL_PACK,	   /* an array of args, as "layout" says */
	CALL_GROUPING, /* 1 in a total over args[0], a key of the same GROUP, else 0 */
	CALL_SEGMENT   /* a number that identifies the window's partition */
} CallKind;

/* The part of its partition that a window aggregate reads. */
typedef enum FrameKind
{
	FRAME_NONE,
	FRAME_WHOLE,
	FRAME_PRECEDING,
	FRAME_FOLLOWING,
	FRAME_BY_KEY
} FrameKind;

/* What the ends of a FRAME_BY_KEY are counted in. */
typedef enum KeyUnit
{
	UNIT_DISTINCT_KEYS,
	UNIT_INTEGERS,
	UNIT_MILLIONTHS,
	UNIT_MICROSECONDS
} KeyUnit;

#define MILLIONTHS 1000000

/* The rows whose one order key is from "start" to "end" after the current row's, inclusive. */
typedef struct KeyRange
{
	KeyUnit unit;
	int64 start; /* PG_INT64_MIN for unbounded */
	int64 end;	 /* PG_INT64_MAX likewise */
} KeyRange;

typedef struct PlanCall
{
	CallKind kind;
	Oid function;
	List *args;
	List *direct_args;
	List *order;  /* SortKeys */
	List *filter; /* conditions */
	bool distinct;
	bool variadic;
	bool within_group;
	bool can_fail;	 /* even where its arguments do not */
	bool is_list;	 /* an array_agg() whose result for no rows may as well be an empty array */
	bool takes_keys; /* a kernel, which is passed "order" as arguments */
	int element;	 /* from 1, if the result is this element of the function's */
	bool as_double;	 /* and that element, a numeric, is converted to double precision */
	Expr *separator; /* if the result is the function's elements, joined by this constant */
	Oid rounding;	 /* if the result is the function's, rounded by this one to a bigint */
	PackLayout *layout;

	FrameKind frame;
	Expr *near; /* rows from the current one to the frame's near end; NULL for 0 */
	Expr *far;	/* and to its far end; NULL for unbounded */
	KeyRange range;
} PlanCall;

typedef struct PlanColumn
{
	int id;
	const char *name; /* only a suggestion for the SQL */
	Expr *var;
	bool nullable;
	RelOp *source;
	bool passenger; /* in a GROUP or CLOSURE: other columns determine it, so it can be pruned */
	bool constant;	/* its source is one of the plan's constants */

	/* The definition; which one applies depends on the source. */
	int index;				   /* SCAN: the class's column; FUNCTION: the result column */
	Expr *expr;				   /* PROJECT, and a key of GROUP */
	PlanCall *call;			   /* GROUP, WINDOW */
	List *inputs;			   /* UNION: for each branch; CLOSURE: for the seed and the step */
	struct PlanColumn *origin; /* SHARED, FRONTIER: the column that it repeats */
	PackSlot *slot;			   /* UNPACK */

	int uses; /* as counted by the last pruning */
} PlanColumn;

typedef enum RelKind
{
	/* Leaves. */
	REL_UNIT,	  /* one row with no columns */
	REL_SCAN,	  /* class */
	REL_FUNCTION, /* the rows of the set-returning call "expr"; "position" numbers them */
	REL_UNPACK,	  /* the rows of the array "expr", as "layout" says; likewise */
	REL_SHARED,	  /* the rows of "share" again */
	REL_FRONTIER, /* the rows that the enclosing CLOSURE found last */
	REL_UNION,	  /* the rows of all "branches" */

	REL_FILTER,
	REL_PROJECT,
	REL_JOIN,
	REL_GROUP,	/* one row if it has no keys */
	REL_WINDOW, /* "over" a window */
	REL_LIMIT,	/* "offset" and "count", in "order" */
	REL_SHARE,	/* passes its input on, and lets SHARED leaves to its right read it too */

	/*
	 * The input's rows, and all that "right" then yields from its FRONTIER, to a fixed point.
	 * "position", until number_chains() defines it, is the number of steps that a row took.
	 */
	REL_CLOSURE
} RelKind;

typedef enum RelJoinKind
{
	REL_JOIN_INNER,
	REL_JOIN_LEFT,
	REL_JOIN_MARK /* the left rows, with one column that says whether the right has any */
} RelJoinKind;

struct RelOp
{
	RelKind kind;
	int id;
	RelOp *input;
	List *columns;	  /* those that it defines */
	List *conditions; /* FILTER, JOIN */

	/* SCAN */
	EntityClass *class;
	PlanColumn **scanned; /* by index, made on demand */
	bool only;			  /* without inheritance children */
	bool nullable;		  /* it is the right side of a left join */
	bool has_parents;	  /* its link leads down to it from rows that are in their table */
	Link *link;			  /* the link that it is the target of, if any */

	/* JOIN, CLOSURE */
	RelOp *right;
	RelJoinKind join;
	bool distinct;	 /* CLOSURE: a row found again is dropped */
	bool may_branch; /* CLOSURE with a position: only a declared key says that it does not */
	bool keeps_rows; /* exactly one row for each left row, so idle if nothing reads the right */

	bool seldom; /* its result is hardly ever read, so it is best left for when it is */
	bool once;	 /* its result is read for many rows, and must not be computed for each */

	bool probes; /* a MARK join that the server is not to make a semi-join */

	/* JOIN, UNION or a constant: it is in a branch, and must not fail if that is not taken. */
	bool guarded;

	/* WINDOW; on a JOIN, the flow of its left rows if a flow on the right crosses them. */
	WindowSpec *over;

	/* GROUP: the lists of keys that "totals" ranges over; other keys are in every grouping set. */
	GroupTotals totals;
	bool hides_keys; /* the server is not to estimate a computed key from the columns in it */
	List *dimensions;

	/* LIMIT */
	List *order;
	Expr *offset;
	Expr *count;

	/* FUNCTION, UNPACK */
	Expr *expr;
	PackLayout *layout;
	PlanColumn *position;
	int width; /* the function's result columns; 0 if each row is taken as one value */

	List *branches;
	RelOp *share;

	bool with_ties;	 /* LIMIT: it also keeps the rows that tie with the last */
	bool sorts_last; /* LIMIT: the server is not to look for its input in order */

	/* SHARE; a PROJECT can be repeatable too. */
	bool repeatable; /* its rows are cheap and the same each time, so they need not be stored */
	List *readers;	 /* the SHARED leaves that pruning number "pruning" found */
	int pruning;
};

typedef struct PlanOutput
{
	const char *name;
	Expr *expr;
} PlanOutput;

struct RelPlan
{
	const PlanRequest *request;
	SqlTarget target;
	RelOp *root;
	List *outputs;
	List *order;

	/* One-row relations that are read from anywhere. Each may read only earlier ones. */
	List *constants;

	List *choices; /* those that have come up, as they were made */

	List *columns; /* by id, from 1 */
	int noperators;
	int noperators_pruned; /* as many as there were at the last pruning */
	bool has_joins;
	bool has_seldom_joins;
	bool wants_amounts; /* it might have had a frame, if a parameter had been a constant */
	int pruning;		/* how often it has been pruned */
};

/* algebra.c */
extern PlanColumn *make_column(RelPlan *plan, const char *name, Oid typid, int32 typmod,
							   Oid collation);
extern PlanColumn *make_column_like(RelPlan *plan, const char *name, Expr *expr);
extern PlanColumn *add_column(RelOp *rel, PlanColumn *column);
extern PlanColumn *add_computed_column(RelPlan *plan, RelOp *rel, const char *name, Expr *expr);
extern PlanColumn *add_call_column(RelPlan *plan, RelOp *rel, const char *name, PlanCall *call,
								   Oid typid, Oid collation);
extern PlanColumn *add_repeated_column(RelPlan *plan, RelOp *rel, PlanColumn *origin);
extern PlanColumn *add_row_number(RelPlan *plan, RelOp **rel, List *partition, List *order);
extern PlanColumn *scan_column(RelPlan *plan, RelOp *scan, int index);
extern PlanColumn *column_of(RelPlan *plan, Expr *expr);
extern const char *suggest_name(RelPlan *plan, Expr *expr, const char *fallback);
extern bool expr_is_nullable(RelPlan *plan, Expr *expr);

extern RelOp *make_rel(RelPlan *plan, RelKind kind, RelOp *input);
extern RelOp *make_scan(RelPlan *plan, EntityClass *class);
extern RelOp *make_filter(RelPlan *plan, RelOp *input, List *conditions);
extern RelOp *make_join(RelPlan *plan, RelJoinKind kind, RelOp *left, RelOp *right,
						List *conditions);
extern RelOp *make_limit(RelPlan *plan, RelOp *input, List *order, Expr *offset, Expr *count);
extern RelOp *make_fence(RelPlan *plan, RelOp *input, List *conditions);
extern PlanCall *make_call(Oid function, List *args);
extern WindowSpec *make_window_spec(List *partition, List *order);
extern SortKey *make_sort_key(Expr *expr, bool descending, bool nullable);
extern char direction_letter(const SortKey *key);
extern List *copy_order(List *order);
extern List *reverse_order(List *order);

extern const char *operator_name(const RelOp *rel);
extern List *scanned_classes(RelPlan *plan);
extern bool group_has_keys(RelOp *group);
extern bool group_has_grand_total(RelOp *group);
extern bool slot_is_kept(RelPlan *plan, PackLayout *layout, PackSlot *slot);

/* traverse.c */
typedef void (*ExprVisitor)(Expr **ref, void *context);

extern void visit_own_exprs(RelOp *rel, ExprVisitor visit, void *context);
extern void visit_all_exprs(RelOp *rel, ExprVisitor visit, void *context);
extern void visit_result_exprs(RelPlan *plan, ExprVisitor visit, void *context);
extern List *child_refs(RelOp *rel);

/* Returns what is to stand in the operator's place. */
typedef RelOp *(*LocalRewrite)(RelPlan *plan, RelOp *rel);

extern void rewrite_bottom_up(RelPlan *plan, LocalRewrite rewrite);

extern Bitmapset *expr_columns(RelPlan *plan, Node *expr);
extern Bitmapset *own_columns_read(RelPlan *plan, RelOp *rel);
extern Bitmapset *defined_columns(RelOp *rel);
extern Bitmapset *free_columns(RelPlan *plan, RelOp *rel);
extern RelOp *spine_leaf(RelOp *rel);
extern bool is_projected_under(RelOp *rel, PlanColumn *column);
extern bool has_operator(RelOp *rel, RelKind kind);
extern bool rel_is_flat(RelOp *rel);
extern bool rel_is_repeatable(RelOp *rel);
extern bool flow_crosses(RelOp *rel);
extern bool condition_rejects_null(Expr *condition, Expr *var);
extern bool rejects_null(RelOp *rel, Expr *var);
extern bool frame_can_fail(RelOp *rel);

#define IN_CONDITIONS 0x01
#define IN_RESULTS 0x02
extern bool operator_can_fail(RelOp *rel, int parts);
extern bool rel_can_fail(RelOp *rel, int parts);

/* Replaces each of the columns "from" with the expression in the same place in "to". */
typedef struct Substitution
{
	List *from;
	List *to;
} Substitution;

extern void substitute_at(Expr **ref, void *substitution);

#endif /* RABBIT_ALGEBRA_H */
