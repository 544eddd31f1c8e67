/*
 * forms.h
 *	  The prepared forms of a cached query, and which to run for given values.
 */
#ifndef RABBIT_FORMS_H
#define RABBIT_FORMS_H

#include "compile.h"
#include "exec/price.h"
#include "exec/statement.h"

typedef struct Forms Forms;

/* They last as long as the current memory context. */
extern Forms *prepare_forms(const CompiledQuery *usual);

/* Those of the same query for a caller that needs less. They last until the next such call. */
extern Forms *forms_for_demand(Forms *forms, const Demand *demand);

/* It names all the tables that any form does. */
extern Statement *usual_statement(const Forms *forms);

/* With "serial", one for a caller whose own work on the rows is unsafe in parallel mode. */
extern Statement *pick_statement(Forms *forms, ParamListInfo params, bool serial);

/* Whether the last pick was a kept plan, and the next will be. */
extern bool runs_without_planning(const Forms *forms);

/* To be called after a run, with the number of pages that it touched. */
extern void note_work(Forms *forms, int64 pages);

/* Likewise for the price of a plan that was made for some values. */
extern void note_price(Forms *forms, Price price);

/* A number that changes when the server's memory for them may have, and that memory. */
extern int forms_generation(const Forms *forms);
extern Size forms_bytes(const Forms *forms);

#endif /* RABBIT_FORMS_H */
