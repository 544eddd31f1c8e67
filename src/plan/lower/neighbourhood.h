/*
 * neighbourhood.h
 *	  Reading conditions on the flow as bounds on how far a key is from the current row's.
 */
#ifndef RABBIT_LOWER_NEIGHBOURHOOD_H
#define RABBIT_LOWER_NEIGHBOURHOOD_H

#include "plan/lower/fold.h"

/* A flow, filters on it, and steps that any of the site's rows can take. */
typedef struct FilteredFlow
{
	TypedQuery *flow;
	List *conditions;  /* those that differ from one current row to the next */
	TypedQuery *steps; /* the query without those */
} FilteredFlow;

/* What the conditions that read the current row ask of the others. */
typedef struct Neighbourhood
{
	List *same;	  /* keys that must equal the current row's */
	Expr *key;	  /* the one that must be near it */
	Expr *unlike; /* one that must differ from it */
	KeyRange range;
	bool strict;  /* an end has been moved by one unit, to leave it out */
	List *filter; /* a missing key is near nothing */
	FlowSpan span;
} Neighbourhood;

/* "key - anchor", or the reverse, or the absolute value of either. */
typedef struct Gap
{
	TypedQuery *key;
	TypedQuery *anchor;
	bool absolute;
	bool behind; /* it is the reverse */
} Gap;

/* Returns false if the query, which may be NULL, is no such thing. */
extern bool read_gap(TypedQuery *query, Gap *gap);

/* Returns false if the query is no such thing, or a window could not do the fold. */
extern bool read_filtered_flow(const Site *site, TypedQuery *query, const Fold *fold,
							   FilteredFlow *rows);

/* Whether the flow is sorted by the key before all else. */
extern bool flow_follows_key(const Site *site, Expr *key);

/* Narrows the neighbourhood by the condition. Returns false if it is not such a bound. */
extern bool note_condition(const Site *site, Neighbourhood *near, TypedQuery *condition);

/* Likewise for a first "k != K". */
extern bool note_inequality(const Site *site, Neighbourhood *near, TypedQuery *condition);

/* Whether they are the same, even if one has been given a column. */
extern bool is_same_key(const Site *site, Expr *a, Expr *b);

#endif /* RABBIT_LOWER_NEIGHBOURHOOD_H */
