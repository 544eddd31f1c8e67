/*
 * sqlgen.h
 *	  Relational algebra to SQL text.
 */
#ifndef RABBIT_SQLGEN_H
#define RABBIT_SQLGEN_H

#include "plan/plan.h"

/* One SELECT, with no semicolon, that means the same under any search_path. */
extern char *generate_sql(RelPlan *plan, bool omit_seldom);

/* For debugging: an operator to a line, with its expressions in SQL. */
extern char *outline_plan(RelPlan *plan);

#endif /* RABBIT_SQLGEN_H */
