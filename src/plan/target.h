/*
 * target.h
 *	  What the generated SQL is for, and the columns that it returns.
 *
 * The statement returns one row for each output: a record's fields, an
 * entity's columns, or one column for a scalar. Void is a record with no fields.
 */
#ifndef RABBIT_TARGET_H
#define RABBIT_TARGET_H

typedef enum SqlTarget
{
	/*
	 * For the result writers. A nested entity or record is a row of its columns or fields, of a
	 * named type (which may have dropped columns) or an anonymous one, and NULL if missing. A
	 * plural field is a one-dimensional array, NULL or empty for nothing. If its values are
	 * themselves arrays, or of a type that has no array type, each is wrapped in a row of one
	 * column.
	 */
	SQL_TO_EXECUTE,

	/* For people: parameters are literals, and nested entities, records and lists are jsonb. */
	SQL_TO_READ,

	/*
	 * For a view: as SQL_TO_READ, but it trusts no foreign key or NOT NULL constraint, and orders
	 * its rows only if the query sorts.
	 */
	SQL_TO_STORE
} SqlTarget;

#endif /* RABBIT_TARGET_H */
