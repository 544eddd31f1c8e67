/*
 * fold.h
 *	  Choosing the rows that an aggregate, or a nested list, is computed over.
 */
#ifndef RABBIT_LOWER_FOLD_H
#define RABBIT_LOWER_FOLD_H

#include "plan/lower/site.h"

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
extern Packed *pack_query(const Site *site, TypedQuery *query, ValueType *type, PieceMode mode);
extern Packed *pack_members(const Site *site, Pool *members);

#endif /* RABBIT_LOWER_FOLD_H */
