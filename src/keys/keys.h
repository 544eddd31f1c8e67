/*
 * keys.h
 *	  What the functions that declare, suggest and check keys share.
 */
#ifndef RABBIT_KEYS_H
#define RABBIT_KEYS_H

#include "fmgr.h"

#include "catalog/declaration.h"
#include "catalog/scope.h"

/* clause.c: the key that a text declares. Its class, and so the rest, is left to the caller. */
extern Declaration *parse_key_clause(const char *clause, RangeVar **target, bool *not_valid);

/* data.c: each reads the data as the current role. NULL if that bears the key out. */
extern Obstacle *find_breach_of_key(const Declaration *key);
extern Obstacle *find_orphan(const Declaration *link);

/* declare.c: NULL unless something hides one of the names that it gives. */
extern Obstacle *find_name_clash(Catalog *catalog, const Declaration *link);
extern bool may_read_columns(Oid relid, List *columns);
extern List *sorted_declarations(void);

/* Adds a row to the result of a function whose columns are all text. */
extern void return_texts(FunctionCallInfo fcinfo, const char *const *texts);

/* attempt.c: calls a function in a subtransaction, and returns its error or NULL. */
extern ErrorData *attempt(void (*action)(void *arg), void *arg);

/* view_keys.c: the key that a view of rabbit_view() rests on and that is gone; NULL if none is. */
extern char *find_lost_key(Oid view, const char *query);

#endif /* RABBIT_KEYS_H */
