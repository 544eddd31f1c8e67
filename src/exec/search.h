/*
 * search.h
 *	  Finding the form of a query that the server expects to be fastest.
 */
#ifndef RABBIT_SEARCH_H
#define RABBIT_SEARCH_H

#include "compile.h"
#include "exec/price.h"

typedef struct PricedForm
{
	CompiledQuery form;
	Price price;
} PricedForm;

/* The price of the form's SQL for these values. */
extern Price price_form(const CompiledQuery *form, ParamListInfo params, bool pages_cached);

/* Starts from the usual form. */
extern PricedForm search_forms(PricedForm usual, ParamListInfo params, bool pages_cached);

/* Whether to price plans over so many pages as if those were in memory. */
extern bool expect_cached_pages(const CompiledQuery *query, double pages);

/* For a query that has no parameters, and is not to be run here. */
extern const char *cheapest_sql(const CompiledQuery *usual);

#endif /* RABBIT_SEARCH_H */
