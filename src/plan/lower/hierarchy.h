/*
 * hierarchy.h
 *	  Answering questions about connect for a whole table, with one pass over key and parent.
 */
#ifndef RABBIT_PLAN_LOWER_HIERARCHY_H
#define RABBIT_PLAN_LOWER_HIERARCHY_H

#include "plan/lower/site.h"

/* Each returns NULL if the query is to be lowered in another way. */
extern Value *measure_hierarchy(const Site *site, TypedQuery *aggregate);
extern Value *top_of_hierarchy(const Site *site, TypedQuery *first);
extern Value *root_of_hierarchy(const Site *site, TypedQuery *first);

#endif /* RABBIT_PLAN_LOWER_HIERARCHY_H */
