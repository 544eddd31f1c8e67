/*
 * output.h
 *	  Lowering of a whole query, down to the columns that target.h describes.
 */
#ifndef RABBIT_LOWER_OUTPUT_H
#define RABBIT_LOWER_OUTPUT_H

#include "plan/lower/site.h"

extern Expr *render_value(const Site *site, Value *value, bool as_jsonb);
extern Expr *render_named_row(const Site *site, Value *record);
extern void lower_query(RelPlan *plan);

#endif /* RABBIT_LOWER_OUTPUT_H */
