/*
 * group_pages.h
 *	  Finding the first few groups by an optional link, or the first few members of each.
 */
#ifndef RABBIT_LOWER_GROUP_PAGES_H
#define RABBIT_LOWER_GROUP_PAGES_H

#include "plan/lower/site.h"

extern TypedQuery *split_for_page(const Site *site, TypedQuery *query);
extern TypedQuery *split_for_members(const Site *site, TypedQuery *step);
extern TypedQuery *split_by_key(const Site *site, TypedQuery *query, TypedQuery *key,
								bool missing_first);

#endif /* RABBIT_LOWER_GROUP_PAGES_H */
