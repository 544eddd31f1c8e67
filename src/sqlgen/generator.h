/*
 * generator.h
 *	  What the files of the SQL generator share.
 *
 * Operators are translated from the leaves up. Each adds its clause to the
 * SELECT in hand (a Block) if SQL's order of evaluation allows, and otherwise
 * first wraps that in a subquery. A subquery's select list grows as the columns
 * are asked for, so a block is printed only when all its readers are done.
 *
 * A newline in generated text is always layout: literals and names escape
 * theirs. So a subquery can be indented after it has been printed.
 */
#ifndef RABBIT_GENERATOR_H
#define RABBIT_GENERATOR_H

#include "lib/stringinfo.h"

#include "plan/algebra.h"

typedef enum Precedence
{
	PRECEDENCE_OR,
	PRECEDENCE_AND,
	PRECEDENCE_NOT,
	PRECEDENCE_IS,
	PRECEDENCE_COMPARISON,
	PRECEDENCE_OTHER,
	PRECEDENCE_SUM,
	PRECEDENCE_PRODUCT,
	PRECEDENCE_PREFIX,
	PRECEDENCE_ATOM
} Precedence;

/* What a printed expression contains, which decides where it may go. */
#define HAS_SUBQUERY 0x01
#define HAS_AGGREGATE 0x02
#define HAS_WINDOW 0x04
#define HAS_CONSTANT 0x08 /* a subquery that only reads a stored value */

/* A printed expression. */
typedef struct Fragment
{
	const char *text;
	Precedence precedence;
	int flags;
	Bitmapset *items; /* the ids of the FromItems that it reads, outside subqueries */
	const char *name; /* if it is just a column, that column's name */
} Fragment;

typedef struct Block Block;

typedef struct FromItem
{
	int id;
	Block *owner;
	const char *alias;
	const char *text; /* all of it, with the alias; or else it is ... */
	Block *subquery;  /* ... this */
	bool left;
	bool lateral;
	List *on; /* Fragments */
} FromItem;

typedef struct Target
{
	const char *name;
	Fragment value;
} Target;

typedef struct CommonTable
{
	const char *name;
	Block *body;
	bool inlined;
	bool stored; /* even if it is read in one place */
} CommonTable;

struct Block
{
	List *ctes;
	List *targets;
	List *from;
	Bitmapset *items; /* the ids of those */
	List *where;	  /* Fragments */
	List *group_by;	  /* strings */
	List *having;	  /* Fragments */
	List *order_by;	  /* strings */
	const char *limit;
	const char *offset;
	bool with_ties;
	bool grouped;
	bool windowed;

	/* Once it is no longer the block in hand, one of these is set. */
	Block *merged_into;
	FromItem *wrapped_as;
};

/* How a column is written in a block. */
typedef struct ColumnText
{
	Block *block; /* NULL for a constant, which is the same everywhere */
	Fragment value;
} ColumnText;

typedef struct Generator
{
	RelPlan *plan;
	bool terse;			 /* for people: qualify names only where that is needed */
	bool omit_seldom;	 /* write NULL for a subquery that hardly ever runs */
	ColumnText *columns; /* by id */
	List *aliases;
	int nitems;
	List *shares; /* SharedTables */

	List *top_ctes;
	List *local_ctes; /* correlated ones, for the right side of the join in hand */
	int local_reads;  /* references so far to such a one */

	const char *frontier; /* the name of the recursive query in hand */
} Generator;

/* block.c */
extern Block *make_block(void);
extern const char *unique_name(const char *wanted, List *taken);
extern const char *make_alias(Generator *gen, const char *wanted);
extern FromItem *add_item(Generator *gen, Block *block, const char *alias);
extern Fragment item_column(FromItem *item, const char *name);
extern FromItem *add_subquery(Generator *gen, Block *block, Block *subquery, const char *alias);
extern Block *wrap_block(Generator *gen, Block *block);
extern void merge_block(Block *into, Block *block);
extern bool block_is_limited(const Block *block);
extern bool block_is_plain(const Block *block);
extern const char *add_target(Block *block, const char *name, Fragment value);
extern const char *export_fragment(Block *block, const char *name, Fragment value);
extern void define_column(Generator *gen, PlanColumn *column, Block *block, Fragment value);
extern Fragment column_fragment(Generator *gen, PlanColumn *column);

/* layout.c */
extern Fragment make_fragment(const char *text, Precedence precedence);
extern Fragment *copy_fragment(Fragment fragment);
extern const char *bracket_below(Fragment fragment, Precedence precedence);
extern void append_indented(StringInfo out, const char *text, int indent);
extern char *parenthesize(const char *query);
extern char *print_block(const Block *block);

/* expression.c */
extern Fragment print_expr(Generator *gen, Expr *expr);
extern const char *print_sort_key(const SortKey *key, Fragment value);
extern bool fragment_is_constant(Fragment fragment);

/* condition.c */
extern List *print_conditions(Generator *gen, const Block *block, List *conditions);

/* literal.c */
extern bool list_has_nulls(Const *constant);
extern Expr *spell_out_list(Const *constant);
extern Fragment print_constant(Generator *gen, Const *constant, bool untyped);

/* witness.c */
extern const char *type_witness(Generator *gen, Oid typid);

/* aggregate.c */
extern Block *translate_group(Generator *gen, RelOp *group);
extern Block *translate_window(Generator *gen, RelOp *window);
extern bool translate_array(Generator *gen, RelOp *group, Fragment *result);
extern const char *packed_element_type(Generator *gen, PackLayout *layout);
extern const char *print_range(const KeyRange *range);
extern const char *slot_type(Generator *gen, PackSlot *slot);

/* leaf.c */
extern Block *translate_leaf(Generator *gen, RelOp *rel);
extern Block *translate_share(Generator *gen, RelOp *share);
extern Block *translate_closure(Generator *gen, RelOp *closure);
extern void translate_constant(Generator *gen, RelOp *constant);

/* translate.c */
extern Block *translate_rel(Generator *gen, RelOp *rel);
extern Block *plain_block(Generator *gen, Block *block);
extern Block *apply_conditions(Generator *gen, Block *block, List *conditions);
extern Block *apply_order(Generator *gen, Block *block, List *order);
extern Block *ready_to_compute(Generator *gen, Block *block, Node *exprs);

#endif /* RABBIT_GENERATOR_H */
