/*
 * choice.h
 *	  How a pass leaves a choice between forms to their prices.
 */
#ifndef RABBIT_CHOICE_H
#define RABBIT_CHOICE_H

#include "catalog/kernel.h"
#include "plan/algebra.h"

#define OPTION(n) ((bits32) 1 << (n))

/* Fills in "taken", and returns it. With weigh_costs off, that is the highest option. */
extern int choose_option(RelPlan *plan, Choice choice);

/* Whether to apply an optional rewrite here. Ask last, when it is known to be right. */
extern bool choose_rewrite(RelPlan *plan, PassId pass, int place, bool usually);

/* Whether the SQL is for Rabbit itself to run, and no foreign server gives any of these rows. */
extern bool runs_only_here(RelPlan *plan, RelOp *rows);

/* The kernel's function, if SQL that reads these rows may call it; else InvalidOid. */
extern Oid kernel_for(RelPlan *plan, Kernel kernel, RelOp *rows);

#endif /* RABBIT_CHOICE_H */
