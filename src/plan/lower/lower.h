/*
 * lower.h
 *	  Lowering: the typed query becomes relational algebra.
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
#ifndef RABBIT_LOWER_H
#define RABBIT_LOWER_H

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
	Expr **columns; /* by index; those that are NULL are fetched by "lookup" */
	List *lookup;	/* the indexes of columns that are at hand and identify the row */
	bool stored;	/* it was read from its table, so it obeys the table's constraints */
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
} Value;

/* One of the expressions that a value is made of; see leaves.c. */
typedef struct Leaf
{
	const char *name;
	Expr *expr;
	bool nullable;
	bool reversed;		   /* it is part of a field that sorts downward */
	bool unstored;		   /* it is part of an entity that a function made */
	struct Packed *packed; /* it is the array of this sequence */
} Leaf;

typedef enum LeafMode
{
	LEAVES_ALL,		 /* enough to rebuild the value */
	LEAVES_UNIFORM,	 /* the same, laid out alike for all values of the type */
	LEAVES_KEY,		 /* what it is compared by */
	LEAVES_GROUP,	 /* the same, and all of an entity that its table could not supply again */
	LEAVES_IDENTITY, /* hashable, and equal only for the same value; entities must be stored */
	LEAVES_WHOLE	 /* the same for any entities, by all their columns */
} LeafMode;

/* A sequence in an array. */
typedef struct Packed
{
	Expr *array;
	Bag *bag;
	ValueType *type;
	LeafMode mode;
	List *leaves;	   /* of each value, in the first slots */
	bool ordered;	   /* the array is in order, or else ... */
	List *order;	   /* ... these SortKeys apply, ... */
	List *order_slots; /* ... to these slots */
	bool total;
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
	List *order; /* SortKeys */
	bool total;	 /* no two rows tie in that order */

	List *joins;   /* what has been fetched, computed and aggregated for its rows, */
	List *results; /* so that each is done once */
	List *pools;
	RelOp *last_filter; /* what the last filter combinator added, if anything */
	int narrowings;		/* how often rows have been dropped */
};

typedef struct Lowering
{
	RelPlan *plan;
	bool rewrite;
	List *constant_pools;
	Bitmapset *foldable; /* ids of columns that guard.c has found the server able to fold */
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

/* value.c */
extern Value *make_value(ValueType *type);
extern Value *copy_value(const Value *value);
extern Value *value_from_expr(const Site *site, ValueType *type, Expr *expr, bool nullable);
extern Value *scalar_value(Expr *expr);
extern Value *missing_value(ValueType *type);
extern Value *restrict_value(Value *value, List *conditions);
extern Value *present_value(Value *value);
extern Value *settle_value(const Site *site, Value *value);
extern List *presence(const Value *value);
extern Expr *masked_expr(const Value *value);
extern bool may_be_missing(const Value *value);
extern bool same_value(const Value *a, const Value *b);
extern Expr *bind_expr(const Site *site, const char *name, Expr *expr);

/* entity.c */
extern Value *entity_from_scan(ValueType *type, RelOp *scan);
extern Value *make_entity(ValueType *type, bool stored);
extern Expr *entity_column(const Site *site, const Value *value, int index, bool *nullable);
extern RelOp *joined_scan(const Site *site, const Value *value);
extern Value *follow_link(const Site *site, TypedQuery *query);
extern Stream *scan_class(const Site *site, ValueType *type);
extern Stream *scan_link(const Site *site, TypedQuery *query);

/* binding.c */
extern Binding *bind_query(const Site *site, TypedQuery *query);
extern Binding *find_binding(const Site *site, TypedQuery *query);
extern Site binding_site(const Site *site, const Binding *binding);
extern Value *binding_value(const Site *site, Binding *binding);
extern Stream *binding_rows(const Site *site, Binding *binding);
extern TypedQuery *field_query(ValueType *record, int index);
extern Site given_site(const Site *site, TypedQuery *given);
extern bool parameters_agree(const Site *site, List *queries, Env *other, bool allow_constants);

/* leaves.c */
extern List *value_leaves(const Site *site, Value *value, ValueType *type, LeafMode mode);
extern Value *value_from_leaves(const Site *site, List *leaves, ValueType *type, LeafMode mode);
extern Leaf *move_leaf(const Leaf *leaf, Expr *expr, bool nullable);
extern List *leaf_order(List *leaves, bool descending);
extern List *key_order(const Site *site, List *keys);
extern List *leaves_equal(List *a, List *b);

/* stream.c */
extern Stream *make_stream(RelOp *rel, Value *value, List *order, bool total);
extern Stream *unit_stream(const Site *site, Value *value);
extern List *wanted_rows(const Site *site);
extern Site value_site(const Site *site, Value *value);
extern Site rows_site(const Site *site, Stream *rows);
extern void filter_stream(const Site *site, Stream *stream, List *conditions);
extern void make_total(const Site *site, Stream *stream);
extern void gate_rel(RelPlan *plan, RelOp **rel, List *conditions);
extern RelOp *join_rels(RelPlan *plan, RelOp *left, RelOp *right);
extern void join_stream(const Site *site, Stream *rows);
extern RelOp *attach_rel(const Site *site, RelJoinKind kind, RelOp *right);
extern void mark_constant(RelOp *rel);
extern bool attach_constant(const Site *site, RelOp *rel);

/* guard.c */
extern Expr *guard_expr(Expr *expr, List *conditions);
extern RelOp *guard_rel(RelPlan *plan, RelOp *rel, List *conditions);
extern Expr *keep_from_folding(const Site *site, Expr *expr);

/* singular.c */
extern Value *lower_value(const Site *site, TypedQuery *query);
extern Value *apply_step(const Site *site, TypedQuery *step, Value *value);
extern Expr *lower_count(const Site *site, TypedQuery *query);

/* operator.c */
extern Expr *instantiate(const Site *site, Expr *template, List *operands);
extern bool call_sees_domains(Oid function, Oid result_type);
extern List *with_domains(RelPlan *plan, List *templates, List *args);
extern Expr *operand_expr(const Site *site, Value *value);
extern Value *lower_operator(const Site *site, const Site *at, TypedQuery *query, Value *element);
extern List *lower_operands(const Site *site, TypedQuery *query, Value *element);

/* function.c */
extern Stream *lower_set_function(const Site *site, TypedQuery *query);

/* branch.c */
extern Value *lower_if(const Site *site, TypedQuery *query);
extern Stream *lower_plural_if(const Site *site, TypedQuery *query);
extern Stream *lower_append(const Site *site, TypedQuery *query);
extern Site site_for_steps(const Site *site, TypedQuery *query);

/* plural.c */
extern Stream *lower_rows(const Site *site, TypedQuery *query);
extern Stream *lower_sequence(const Site *site, TypedQuery *query);
extern Stream *lower_limit(const Site *site, TypedQuery *query);
extern Stream *keep_present(const Site *site, Stream *rows);

/* group.c */
extern Stream *lower_group(const Site *site, TypedQuery *query);
extern Stream *lower_unique(const Site *site, TypedQuery *query);

/* fold.c: everything that turns a sequence into one value. */
typedef enum FoldKind
{
	FOLD_AGGREGATE,
	FOLD_OUTPUT, /* an array for the result writers */
	FOLD_JSONB,
	FOLD_PACK
} FoldKind;

typedef struct Fold
{
	FoldKind kind;
	TypedQuery *query; /* FOLD_AGGREGATE */
	List *operands;	   /* its args as expressions; the first is a placeholder */
	bool distinct;	   /* each value counts once */
	Packed *packed;	   /* FOLD_PACK: "type" and "mode" are set, and the rest is filled in */
} Fold;

/* Where the calls of a fold go: a GROUP or a WINDOW, with the frame that each gets. */
typedef struct CallPlace
{
	RelOp *rel;
	PlanCall frame;
} CallPlace;

extern Value *lower_aggregate(const Site *site, TypedQuery *query);
extern Value *fold_query(const Site *site, TypedQuery *query, Fold *fold);
extern bool members_are_at_hand(const Site *site, TypedQuery *query);
extern Value *fold_distinct_members(const Site *site, TypedQuery *query, Fold *fold);
extern Value *walk_steps(const Site *site, TypedQuery *query, TypedQuery *source, List **order);
extern Value *mark_rows(const Site *site, RelOp *rows);
extern Packed *pack_query(const Site *site, TypedQuery *query, ValueType *type, LeafMode mode);
extern Packed *pack_members(const Site *site, Pool *members);

/* call.c */
extern bool fold_keeps_order(const Fold *fold);
extern Value *fold_values(const Site *site, Fold *fold, Value *value, List *order,
						  CallPlace *place);
extern Stream *unpack(const Site *site, const Packed *packed);

/* flow.c */
extern Site flow_site(const Site *site);
extern List *flow_partition(const Site *site, List *keys);
extern RelOp *make_window(const Site *site, List *partition, int direction);
extern void push_window(const Site *site, RelOp *window);
extern PlanColumn *number_flow(const Site *site, List *partition, List *order);
extern RelOp *reread_flow(const Site *site, List *partition, List **leaves, List **conditions);
extern Value *value_over_window(const Site *site, RelOp *window, Oid function, List *leaves,
								ValueType *type);
extern Stream *lower_flow(const Site *site, TypedQuery *query);
extern Value *lower_neighbour(const Site *site, TypedQuery *query);
extern Value *lower_rank(const Site *site, TypedQuery *query);

/* window.c */
extern Value *fold_flow(const Site *site, TypedQuery *query, Fold *fold);
extern bool flow_is_at_hand(const Site *site, TypedQuery *query);
extern Value *first_of_flow(const Site *site, TypedQuery *query);

/* nested.c */
extern Value *fold_in_two_steps(const Site *site, TypedQuery *query);

/* connect.c */
extern Stream *lower_connect(const Site *site, TypedQuery *query);
extern List *stream_leaves(const Site *site, Stream *rows, ValueType *type, LeafMode mode);
extern List *start_closure(const Site *site, RelOp *closure, Stream *seed, ValueType *type,
						   LeafMode mode, List **last);
extern void finish_closure(const Site *site, RelOp *closure, Stream *step, ValueType *type,
						   LeafMode mode);
extern Site detached_site(const Site *site, Value *input);

/* backward.c */
extern Value *connect_backward(const Site *site, TypedQuery *query);
extern Value *search_backward(const Site *site, TypedQuery *in);

/* output.c */
extern Expr *render_value(const Site *site, Value *value, bool as_jsonb);
extern Expr *render_named_row(const Site *site, Value *record);
extern void lower_query(RelPlan *plan, TypedQuery *query, const char *scalar_name, bool rewrite);

#endif /* RABBIT_LOWER_H */
