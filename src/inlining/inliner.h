/*
 * inliner.h
 *	  What the files that inline calls share.
 */
#ifndef RABBIT_INLINER_H
#define RABBIT_INLINER_H

#include "nodes/pathnodes.h"

#include "exec/cache.h"
#include "exec/fit.h"

/* One planning of one statement. */
typedef struct Inliner
{
	PlannerInfo *root; /* for the bound parameters, and to record what the plan depends on */

	/* Otherwise each call takes its usual form, which lets the caller's conditions through. */
	bool for_whole_results;
	Price price;		 /* of an earlier planning, if the statement is all one call; else zero */
	bool spare_planning; /* the statement gains nothing, so a call that has a plan keeps it */
	bool unchecked;		 /* the plan will not be checked before it runs */
	bool keeps_views;
	bool takes_pages; /* a call may be compiled for the one that is read */

	/* What came of it. */
	bool has_views;
	List *forms;		/* the SQL of each call that was inlined */
	bool pages_cached;	/* a form is meant to be planned with set_cached_page_costs() */
	bool awaits_values; /* a call was kept for want of the statement's parameters */
} Inliner;

/* How much of the order of some rows the statement can tell. */
typedef enum OrderUse
{
	ORDER_UNSEEN,
	ORDER_UNPROMISED, /* SQL does not keep it, so only a query that sorts is given the trouble */
	ORDER_SEEN
} OrderUse;

/* How much of a call or a subquery its statement reads. Zeroed, that is all. */
typedef struct Reading
{
	Demand columns; /* in terms of the result's columns */
	Query *pager;	/* whose ORDER BY and LIMIT the keys are from */
} Reading;

typedef enum CalleeKind
{
	CALLEE_OTHER,
	CALLEE_SQL_SET, /* once the server has inlined it, it may show a call */
	CALLEE_VIEW,	/* not a function, but it may be inlined as one is */
	CALLEE_STORED,	/* LANGUAGE rabbit */
	CALLEE_TEXT,	/* rabbit(), rabbit_rows() or rabbit_as() */
	CALLEE_EXACT	/* rabbit_table_rows() */
} CalleeKind;

/* A call that has been compiled and fitted to its result. */
typedef struct OpenCall
{
	const CachedQuery *compiled;
	ResultFit fit;
	Query *query;	   /* with its parameters still in it */
	List *values;	   /* of those, as expressions of the caller's query */
	Bitmapset *unread; /* the result's columns for which it has nothing */
} OpenCall;

/* Makes what is to stand for the call, or NULL. */
typedef Node *(*CallBuilder)(const OpenCall *call, void *state);

/* call.c */

extern CalleeKind callee_kind(Oid funcid);

/* NULL if the call has to be kept. "shape" needs only the type and the columns. */
extern Node *open_call(Inliner *inliner, FuncExpr *call, ResultShape shape, const Reading *reading,
					   CallBuilder build, void *state);

/* Likewise for a query without parameters. Sets *faulty if it does not compile, or does not fit. */
extern Node *open_text(Inliner *inliner, const char *text, ResultShape shape,
					   const Reading *reading, CallBuilder build, void *state, bool *faulty);

/* Puts the values in the parameters' places, in something that will be so deep in the caller. */
extern Node *substitute_values(Node *node, List *values, int depth);
extern Expr *relabel(Expr *expr, Oid typid, int32 typmod, Oid collation);

/* subquery.c */

/* Replaces the entries of the query's own range table that it can. */
extern void inline_from_list(Inliner *inliner, Query *query, OrderUse use, const Reading *outer);

/* A subquery with the columns of the call's result. NULL if one of them has no expression. */
extern Query *call_subquery(const OpenCall *call, Oid scalar_collation, OrderUse use);

/* view.c */

/* Whether the entry is an expanded view that may be one of rabbit_view(). */
extern bool may_be_rabbit_view(const RangeTblEntry *entry);

/* Replaces such an entry's SQL by its Rabbit query, and returns true, if that gives the same. */
extern bool inline_view(Inliner *inliner, RangeTblEntry *entry, OrderUse use,
						const Reading *reading);

/* expression.c */

/* Replaces calls in the query's own select list and conditions. */
extern void inline_expressions(Inliner *inliner, Query *query);

/* order.c */

/* "use" is that of the query's own rows. */
extern OrderUse input_order_use(Query *query, int rtindex, OrderUse use);

/* reading.c */

/* "outer" is that of the query's own result. */
extern Reading input_reading(const Inliner *inliner, Query *query, int rtindex,
							 const Reading *outer);

/* The same in terms of a query's outputs, for a fit that has columns. "whole" is its statement. */
extern Demand output_demand(const ResultFit *fit, const Demand *columns, const Query *whole);

/* page.c: those two, but for the unread columns */

extern Reading input_page(PlannerInfo *root, Query *query, int rtindex, const Reading *outer);
extern Demand output_page(const ResultFit *fit, const Demand *columns, const Query *whole);

/* privileges.c */

/* Whether the current role may not run a query in the node. It is a walker, with no context. */
extern bool lacks_privileges(Node *node, void *context);

/* Makes "replacement" need all the privileges that the node does. */
extern bool copy_privilege_checks(Node *node, Query *replacement);

/* recheck.c */

extern void depend_on_compilation(PlannerGlobal *glob, uint32 serial);
extern void keep_for_replanning(PlannedStmt *plan, Query *original, int cursor_options);

#endif /* RABBIT_INLINER_H */
