/*
 * plural.h
 *	  Lowering of queries to the rows that they give for one input.
 */
#ifndef RABBIT_LOWER_PLURAL_H
#define RABBIT_LOWER_PLURAL_H

#include "plan/lower/site.h"

extern Stream *lower_rows(const Site *site, TypedQuery *query);
extern Stream *lower_sequence(const Site *site, TypedQuery *query);
extern Stream *lower_limit(const Site *site, TypedQuery *query);
extern Stream *keep_present(const Site *site, Stream *rows);

#endif /* RABBIT_LOWER_PLURAL_H */
