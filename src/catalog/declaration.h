/*
 * declaration.h
 *	  Keys that a class's owner has declared, where the server knows of none.
 *
 * They are rows of the table rabbit_declaration, and name everything, so that they
 * outlive the class. That table is read and written like a system catalog.
 */
#ifndef RABBIT_DECLARATION_H
#define RABBIT_DECLARATION_H

#include "access/htup.h"
#include "nodes/parsenodes.h"
#include "utils/relcache.h"

#include "catalog/class.h"

typedef struct Declaration
{
	ItemPointerData row;
	ConstrType kind; /* CONSTR_PRIMARY, CONSTR_UNIQUE or CONSTR_FOREIGN; CONSTR_NULL if unknown */
	char *schema;	 /* "pg_temp" for a temporary class */
	char *class;
	List *columns; /* Strings */
	Oid declarer;

	/* For a foreign key. */
	char *target_schema;
	char *target;
	List *target_columns;
	char *name; /* these two may be NULL */
	char *reverse;
} Declaration;

/* declaration.c */

/* InvalidOid if the extension is not installed, or is older than declarations. */
extern Oid declarations_table(void);

/* Those for a class or, with "to_it", those that refer to it. A NULL matches any. */
extern List *read_declarations(const char *schema, const char *name, bool to_it);
extern Declaration *declaration_from_row(HeapTuple tuple, TupleDesc descriptor);
extern HeapTuple with_declarer(HeapTuple tuple, TupleDesc descriptor, Oid declarer);

/* Neither checks any privilege. */
extern void store_declaration(const Declaration *declaration);
extern void remove_declaration(Declaration *declaration);

/* Whether both are for one class and one key. Target columns that are left out match any. */
extern bool declarations_match(const Declaration *a, const Declaration *b);

/* The key as a clause of SQL. */
extern char *format_declaration(const Declaration *declaration);
extern char *format_column_names(List *columns);

/* The statement that would declare it. */
extern char *format_declare_call(const Declaration *declaration);

/* The name as SQL needs it under the current search_path, whether or not there is such a class. */
extern char *format_class_name(const char *schema, const char *name);

/* InvalidOid if there is no such class. It is not locked. */
extern Oid class_named(const char *schema, const char *name);

/* declared_key.c */

/* Why a declaration does not apply. */
typedef struct Obstacle
{
	int sqlstate;
	char *message;
} Obstacle;

extern Obstacle *make_obstacle(int sqlstate, char *message);

/* NULL if it applies. */
extern Obstacle *find_obstacle(Catalog *catalog, const Declaration *declaration);

extern bool role_owns_class(Oid role, Oid relid);

/* Strings. */
extern List *column_names_of(const EntityClass *class, List *columns);

/* The columns of the class's real or declared primary key, as Strings, readable or not. */
extern List *primary_key_names(EntityClass *class);

/* Whether some real or declared key consists of these columns, or of some of them. */
extern bool columns_hold_key(EntityClass *class, List *columns);

/*
 * The operators "referenced = referencing" and "referencing = referencing"; false if there
 * are none.
 */
extern bool find_key_operators(Oid referenced, Oid referencing, Oid *across, Oid *within);

#endif /* RABBIT_DECLARATION_H */
