/*
 * scope.h
 *	  The names that the database gives a query: classes, and the members of an entity.
 *
 * Everything is allocated in the context that was current at create_catalog().
 * A returned List is the caller's; the things in it belong to the Catalog.
 */
#ifndef RABBIT_SCOPE_H
#define RABBIT_SCOPE_H

#include "catalog/class.h"

/* A case-blind search may read a whole catalog, so try it only after every exact one has failed. */
typedef enum NameMatch
{
	MATCH_EXACT,
	MATCH_CASE_BLIND
} NameMatch;

/* names.c */

/* Names match ignoring case if they fold to the same text. */
extern char *fold_case(const char *name);
extern bool names_match(const char *a, const char *b, NameMatch match);

/* The name as a query must write it: in backticks unless it is a plain, unreserved word. */
extern const char *quote_rabbit_name(const char *name);

/* class.c */

/* "doubts" are Guarantees that are not to be relied on. */
extern Catalog *create_catalog(List *doubts);

/* Locks the relation. NULL if it is not a table, view, materialized view or foreign table. */
extern EntityClass *class_by_relid(Catalog *catalog, Oid relid);

/* NULL unless the type is itself (not a domain over) the row type of a class. */
extern EntityClass *class_by_rowtype(Catalog *catalog, Oid typid);

/*
 * lookup.c: a name is never truncated into a match. More than one result is an ambiguity, which
 * only a case-blind search can give.
 */

/* EntityClasses on the search_path. A relation hides those of the same name in later schemas. */
extern List *find_classes(Catalog *catalog, const char *name, NameMatch match);

/* Schema OIDs, whether or not the role may use them; "pg_temp" is the session's own. */
extern List *find_schemas(const char *name, NameMatch match);

/* EntityClasses. Raises the server's "permission denied for schema" without USAGE. */
extern List *find_classes_in_schema(Catalog *catalog, Oid schema, const char *name,
									NameMatch match);

/* A class that has been neither locked nor read. */
typedef struct ClassName
{
	Oid relid;
	char relkind;
	char *name;
	char *schema;
} ClassName;

/*
 * ClassNames, sorted by name, of a schema (NIL without USAGE) or, for InvalidOid, of the
 * search_path less the system's schemas. Partitions are left out, though they can be found by name.
 */
extern List *list_classes(Oid schema);

/* The ClassNames of this name, ignoring case, in usable schemas off the search_path. For hints. */
extern List *list_classes_off_path(const char *name);

/* "table", "view", "materialized view" or "foreign table". */
extern const char *class_kind_name(char relkind);

/* link.c */

/* The Links from a class, whether or not a name reaches them. */
extern List *class_links(EntityClass *class);

/* The forward Links of the keys whose only column this is. */
extern List *links_of_column(EntityClass *class, int column);

/* The same key the other way; NULL for a partition's share of its parent's key. */
extern Link *opposite_link(const Link *link);

/* member.c */

/* In order of precedence. */
typedef enum MemberLevel
{
	MEMBER_COLUMN,
	MEMBER_FUNCTION,   /* on the search_path, with the row type as its one argument */
	MEMBER_DECLARED,   /* by rabbit_declare(..., name, reverse) */
	MEMBER_STEM,	   /* manager */
	MEMBER_LONG_NAME,  /* manager_employee, employee_by_manager */
	MEMBER_TABLE_NAME, /* employee */

	/* These are searched only for a name that has no other meaning. */
	MEMBER_FOUND_STEM,
	MEMBER_VIEWED_ROW,
	MEMBER_FOUND_LONG_NAME,
	MEMBER_FOUND_TABLE_NAME,
	MEMBER_JUNCTION_STEM,
	MEMBER_JUNCTION_TABLE_NAME,
	MEMBER_VIEW_OF_ROW
} MemberLevel;

typedef struct Member
{
	MemberLevel level;
	char *name; /* as the catalog spells it; of any length */

	int column;	  /* MEMBER_COLUMN: index into the class's columns */
	Oid function; /* MEMBER_FUNCTION */
	Link *link;	  /* the other levels; NULL for those two */
} Member;

/* The Members of the first level that has the name: NIL if none has, several if it is ambiguous. */
extern List *find_members(Catalog *catalog, EntityClass *class, const char *name, NameMatch match);

/* Likewise at the later levels, by exact name and then ignoring case. */
extern List *find_found_members(Catalog *catalog, EntityClass *class, const char *name);

/* Likewise at every level, among the links that lead to a class of this schema. */
extern List *find_links_into(Catalog *catalog, EntityClass *class, Oid schema, const char *name);

/*
 * Every Member that its name reaches, neither hidden nor ambiguous: columns, then functions, then
 * links. A link appears once for each such name, the shortest first.
 */
extern List *list_members(Catalog *catalog, EntityClass *class);

/* How a query reaches the same thing as "member" and nothing else; NULL if it cannot. */
extern const char *member_path(Catalog *catalog, EntityClass *class, const Member *member);

/* The shortest name on the link's source that reaches it and nothing else; NULL if none does. */
extern char *link_name(const Link *link);

/* How a query reaches the class: "employee", or "archive.employee" off the search_path. */
extern char *class_path(EntityClass *class);

/* Where it comes from: "column", "function f(employee)", "employee(manager_id) -> employee(id)". */
extern char *member_source(EntityClass *class, const Member *member);

/* A few words; NULL for a real foreign key. */
extern const char *link_origin_name(LinkOrigin origin);

/* function.c */

typedef struct FunctionFacts
{
	Oid funcid;
	char *name;
	char kind;		 /* PROKIND_ */
	char volatility; /* PROVOLATILE_ */
	bool strict;
	bool security_definer;
	bool has_settings; /* a SET clause */
	bool executable;   /* by the current role */

	bool is_rabbit;
	char *body; /* if is_rabbit */

	Oid result_type;
	bool returns_set;
	bool has_output_parameters;

	/* Input arguments only. */
	int nargs;
	Oid *arg_types;
	char **arg_names; /* an unnamed one is NULL */
} FunctionFacts;

/* An ordinary error if the function has been dropped. */
extern FunctionFacts *function_facts(Oid funcid);

/* Raises the server's "permission denied for function" unless it is executable. */
extern void require_executable(const FunctionFacts *function);

/*
 * The distinct names, as the catalog spells them, of functions and aggregates on the search_path
 * that match. A NULL name matches all of them.
 */
extern List *find_function_names(const char *name, NameMatch match);

/* Whether an index, a partition key or a statistics object may know the function's calls. */
extern bool is_in_index_or_statistics(Oid funcid);

#endif /* RABBIT_SCOPE_H */
