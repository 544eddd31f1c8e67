/*
 * children.h
 *	  Recognizing rows that could be read one parent at a time.
 */
#ifndef RABBIT_LOWER_CHILDREN_H
#define RABBIT_LOWER_CHILDREN_H

#include "plan/lower/site.h"

/* class:filter(conditions), or parents.link:filter(conditions) */
typedef struct Children
{
	TypedQuery *source;	 /* that class or link */
	TypedQuery *parents; /* NULL for a class */
	List *conditions;
	TypedQuery *up; /* the link to their parents, once the caller has found it */
} Children;

extern bool find_children(const Site *site, TypedQuery *rows, Children *children);
extern TypedQuery *ask_of_target(TypedQuery *query, Link *link);
extern TypedQuery *referenced_column(const TypedQuery *column, const Link *link);
extern TypedQuery *link_of_step(TypedQuery *step, EntityClass *class, Link *link);
extern bool all_have_parents(const Children *children);
extern bool families_are_apart(const Site *site, const Children *children);
extern bool may_start_from_parents(const Site *site, TypedQuery *query, const Children *children);
extern TypedQuery *possible_parents(const Children *children);

#endif /* RABBIT_LOWER_CHILDREN_H */
