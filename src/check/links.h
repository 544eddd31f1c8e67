/*
 * links.h
 *	  Following links, also from the value of a key's column.
 */
#ifndef RABBIT_LINKS_H
#define RABBIT_LINKS_H

#include "check/checker.h"

extern Term *link_term(Checker *checker, Link *link);

/* The Links whose key is the column that values of this type come from. */
extern List *links_of_values(const ValueType *type);
extern Link *indexed_link_of_values(const ValueType *type);

/* The rows that the values refer to by one of those. */
extern Term *referenced_rows(Checker *checker, Term *values, Link *link);

/* Likewise by the link to a class. Values that have none are returned as they are. */
extern Term *as_rows_of(Checker *checker, Term *values, const EntityClass *class);

/* The terms, with rows for those that refer to the class that another of them has. */
extern List *keys_as_rows(Checker *checker, List *terms);

#endif /* RABBIT_LINKS_H */
