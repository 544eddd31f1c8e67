/*
 * class.h
 *	  Tables as classes, and foreign keys as links between them.
 *
 * A Catalog lives for one compilation and reads only what the query touches.
 * Within it each table has one EntityClass and each direction of a key one
 * Link, so both compare by pointer.
 */
#ifndef RABBIT_CLASS_H
#define RABBIT_CLASS_H

#include "access/attnum.h"
#include "nodes/bitmapset.h"
#include "nodes/pg_list.h"
#include "storage/lockdefs.h"

typedef enum QueryCardinality
{
	CARDINALITY_SINGULAR,
	CARDINALITY_OPTIONAL,
	CARDINALITY_PLURAL
} QueryCardinality;

#define NUM_CARDINALITIES (CARDINALITY_PLURAL + 1)

typedef struct Catalog Catalog;

typedef struct ClassColumn
{
	char *name;
	AttrNumber attnum;
	Oid typid;
	int32 typmod;
	Oid collation;
	bool not_null; /* enforced on every row that a scan of the class returns */
} ClassColumn;

/* Columns are identified everywhere by their index in "columns", which omits dropped ones. */
typedef struct EntityClass
{
	Oid relid;
	Oid rowtype;
	char relkind;
	char *name;
	char *schema; /* "pg_temp" for a temporary table */
	int ncolumns;
	ClassColumn *columns;

	/*
	 * The real or declared primary key, which orders the class; NIL if there is none or the
	 * role may not read it.
	 */
	List *key;

	/*
	 * Readable NOT NULL columns that no two rows of a scan share: the key if it proves that (it
	 * is not deferrable, and there are no inheritance children), else a unique index, else NIL.
	 */
	List *identity;

	/* What entities compare by: the key, else the identity. NIL for all their columns. */
	List *compared;

	bool has_children; /* by inheritance, not partitioning */

	/* Some of the above is only its owner's word. No loop may count on that to end. */
	bool has_declared_keys;

	/* These only guide the choice of a plan. */
	Bitmapset *leading_columns; /* the first of a whole-table btree or hash index */
	Bitmapset *indexed_columns; /* any that an index has, computes with, or tests */
} EntityClass;

typedef enum LinkOrigin
{
	LINK_OF_CONSTRAINT,
	LINK_DECLARED,
	LINK_OF_PARTITION,	/* a key that only partitions have */
	LINK_OF_VIEW,		/* a key of the columns that a view shows */
	LINK_TO_VIEWED_ROW, /* from a view to the row whose primary key it shows */
	LINK_THROUGH_JUNCTION
} LinkOrigin;

/* One direction of a foreign key. */
typedef struct Link
{
	EntityClass *source;
	EntityClass *target;
	List *source_columns;
	List *target_columns;
	List *operators; /* OIDs of "referenced column = referencing column", in step with those */
	bool forward;	 /* the source is the referencing table */
	QueryCardinality cardinality;

	/*
	 * Every referencing row whose columns are all present has its referenced row, and the role
	 * may see that row and read the referenced columns. False under row security, for a NOT VALID
	 * or deferrable key, and when either table has inheritance children.
	 */
	bool proven;

	/*
	 * Each pair of columns has the same type, modifier and collation, and equal values are
	 * identical (not so for numeric or citext), so either side can stand for the other.
	 */
	bool interchangeable;

	LinkOrigin origin;

	/* A link through a junction is these two, and has no columns. The planner never sees one. */
	struct Link *to_junction;
	struct Link *from_junction;
} Link;

/* class.c: whether this transaction has locked a relation in just that mode. */
extern bool holds_lock(Oid relid, LOCKMODE mode);

extern int column_index(EntityClass *class, AttrNumber attnum);

/* Whether two of its stored rows are equal only if they are one row. */
extern bool compares_by_identity(const EntityClass *class);

/* Whether no two rows of a scan share these columns, if none is NULL. */
extern bool columns_are_unique(EntityClass *class, List *columns);

typedef struct RecordedSize
{
	double pages;
	double rows;
} RecordedSize;

/* size.c: of the tables and their partitions together, given their OIDs. */
extern RecordedSize recorded_size(List *tables);

/*
 * spelling.c: quoted names that mean the same object under any search_path.
 *
 * With "terse", pg_catalog is left off where no other schema of the database holds an object that
 * could capture the name, given arguments of exactly the declared types.
 */
extern char *spell_operator(Oid opno, bool terse); /* "=" or "OPERATOR(pg_catalog.=)" */
extern char *spell_function(Oid funcid, bool terse);
extern char *spell_type(Oid typid, int32 typmod, bool terse);
extern char *spell_collation(Oid collation);

/* quote_identifier(), but a name with a control character becomes U&"...", on one line. */
extern const char *spell_identifier(const char *name);

#endif /* RABBIT_CLASS_H */
