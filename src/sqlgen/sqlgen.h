/*
 * sqlgen.h
 *	  Relational algebra to SQL text.
 */
#ifndef RABBIT_SQLGEN_H
#define RABBIT_SQLGEN_H

#include "plan/plan.h"

/* One SELECT, with no semicolon, that means the same under any search_path. */
extern char *generate_sql(RelPlan *plan);

#endif /* RABBIT_SQLGEN_H */
