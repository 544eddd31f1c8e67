/*
 * known_keys.h
 *	  Reading what a few members or children have in common from their group or parent.
 */
#ifndef RABBIT_LOWER_KNOWN_KEYS_H
#define RABBIT_LOWER_KNOWN_KEYS_H

#include "plan/lower/site.h"

extern void read_keys_from_owner(const Site *site, TypedQuery *composition);
extern void remember_parent(const Site *site, TypedQuery *query, Value *child);
extern Value *known_value(const Site *site, TypedQuery *query);

#endif /* RABBIT_LOWER_KNOWN_KEYS_H */
