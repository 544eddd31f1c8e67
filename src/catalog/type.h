/*
 * type.h
 *	  Questions about SQL types that the server's look-up functions leave open.
 */
#ifndef RABBIT_TYPE_H
#define RABBIT_TYPE_H

#include "nodes/pg_list.h"

/* The types that one is directly made of: its base, element, subtype or fields. */
extern List *type_parts(Oid typid);

/* Whether the test holds of the type, or of a part of it at any depth. */
extern bool type_contains(Oid typid, bool (*test)(Oid typid));

/* regclass and its like. */
extern bool is_object_name_type(Oid typid);

/* The name that a cast looks up to find the type, which for an array is that of its element. */
extern char *type_name_of(Oid typid);

/* By NOT NULL, at any level. */
extern bool domain_forbids_null(Oid typid);

/* Not so for 1.0 and 1.00, or for citext. */
extern bool equal_values_are_identical(Oid typid, int32 typmod, Oid collation);

/* Whether SQL that the role runs may name it. The role can read values of types that it may not. */
extern bool type_can_be_named(Oid typid);

/*
 * Whether it calls a function that is unsafe in parallel mode. Unlike the planner's test, this one
 * looks into the constraints of domains.
 */
extern bool is_parallel_unsafe(Node *node);
extern bool domain_is_parallel_unsafe(Oid typid);

#endif /* RABBIT_TYPE_H */
